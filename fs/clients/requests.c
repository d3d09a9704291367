/* Carries out one request of a client, of which nothing is believed. */
#include <errno.h>
#include <string.h>

#include "fs/clients/private.h"

enum { MOST_TALLY = 1 << 24 };

static void count_fallbacks(struct counters *counters, enum fallback why, uint64_t calls)
{
	_Atomic uint64_t *const by_cause[FALLBACKS] = {
		[FALLBACK_CACHED] = &counters->client_fallbacks_cached,
		[FALLBACK_SHARED] = &counters->client_fallbacks_shared,
		[FALLBACK_UNUSUAL] = &counters->client_fallbacks_unusual,
		[FALLBACK_BUSY] = &counters->client_fallbacks_busy};
	counter_add(by_cause[why], calls);
	counter_add(&counters->client_fallbacks, calls);
}

static struct wire_answer failure(int result)
{
	return (struct wire_answer){.result = errno_for_kernel(result)};
}

static struct wire_answer serve_read(struct station *station, const struct wire_request *request,
				     struct file_state *file)
{
	struct adapter *adapter = station->adapter;
	struct wire_answer answer = bypass_admit_read(file_bypass(file), &station->arming);
	if (answer.outcome != OUTCOME_DONE)
		return answer;
	ssize_t length = fs_read_into(adapter->fs, request->ino, request->offset, station->bytes,
				      request->length);
	if (length < 0)
		return failure((int)length);
	memcpy(station->mailbox->data, station->bytes, (size_t)length);
	if (!(request->token.handle & HANDLE_NOATIME))
		record_access(adapter, request->ino);
	counter_add(&adapter->counters->client_reads, 1);
	return (struct wire_answer){.result = (int32_t)length};
}

static int sync_file(struct fs *fs, struct file_state *file, uint64_t handle)
{
	int result = fs_sync(fs);
	return !result && file_take_loss(file, handle) ? -EIO : result;
}

static struct wire_answer serve_sync(struct station *station, const struct wire_request *request,
				     struct file_state *file)
{
	if (!bypass_admits_sync(file_bypass(file)))
		return wire_use_kernel(FALLBACK_CACHED, 0);
	counter_add(&station->adapter->counters->client_syncs, 1);
	return failure(sync_file(station->adapter->fs, file, request->token.handle));
}

static void note_detour(struct station *station, uint64_t ino)
{
	station->detour_ino = ino;
	fs_pin(station->adapter->fs, ino);
}

void request_end_detour(struct station *station)
{
	if (!station->detour_ino)
		return;
	struct fs *fs = station->adapter->fs;
	bypass_end_detour(file_bypass(file_state_get(fs, station->detour_ino)));
	fs_unpin(fs, station->detour_ino);
	station->detour_ino = 0;
}

static struct wire_answer serve_write(struct station *station, const struct wire_request *request,
				      struct file_state *file, uint64_t key)
{
	struct fs *fs = station->adapter->fs;
	if (fs_is_synchronous(fs) && file_take_loss(file, request->token.handle))
		return failure(-EIO);
	memcpy(station->bytes, station->mailbox->data, request->length);
	struct writing writing = {.offset = request->offset,
				  .bytes = station->bytes,
				  .length = request->length,
				  .appends = request->flags & WIRE_APPENDS};
	atomic_store_explicit(&station->desk->receipt.log_end, 0, memory_order_relaxed);
	atomic_store_explicit(&station->desk->key, key, memory_order_release);
	fs_use_receipt(&station->desk->receipt);
	struct wire_answer answer = bypass_write(file_bypass(file), writing, &station->arming);
	fs_use_receipt(NULL);
	if (answer.outcome == OUTCOME_USE_KERNEL && writing.appends)
		note_detour(station, request->ino);
	answer.is_tight = request->flags & WIRE_OWN_OFFSET && fs_may_soon_refuse(fs);
	if (answer.result <= 0)
		return answer;
	counter_add(&station->adapter->counters->client_writes, 1);
	int result = request->flags & WIRE_SYNCS && !fs_is_synchronous(fs)
			     ? sync_file(fs, file, request->token.handle)
			     : 0;
	return result ? failure(result) : answer;
}

static bool is_well_formed(const struct wire_request *request, size_t most_bytes)
{
	if (request->operation != WIRE_READ && request->operation != WIRE_WRITE)
		return request->operation == WIRE_SYNC || request->operation == WIRE_DETOUR;
	return request->length && request->length <= MIN(most_bytes, WIRE_DATA_BYTES) &&
	       request->offset <= FS_MAX_FILE_BYTES - request->length;
}

static bool is_permitted(const struct wire_request *request)
{
	if (request->operation == WIRE_SYNC)
		return true;
	return request->token.handle &
	       (request->operation == WIRE_READ ? HANDLE_READS : HANDLE_WRITES);
}

static struct wire_answer serve_pinned(struct station *station, const struct wire_request *request,
				       uint64_t key)
{
	struct file_state *file = file_state_get(station->adapter->fs, request->ino);
	/* Only one who could write the file anyway is believed to have synced it. */
	station->arming.flags =
		request->flags & ~(request->token.handle & HANDLE_WRITES ? 0U : WIRE_HAS_ARMED);
	switch (request->operation) {
	case WIRE_READ:
		return serve_read(station, request, file);
	case WIRE_WRITE:
		return serve_write(station, request, file, key);
	case WIRE_SYNC:
		return serve_sync(station, request, file);
	default:
		if (request->flags & WIRE_APPENDS) {
			bypass_begin_detour(file_bypass(file));
			note_detour(station, request->ino);
		}
		return wire_use_kernel(FALLBACK_UNUSUAL, 0);
	}
}

struct wire_answer request_serve(struct station *station, const struct wire_request *request,
				 uint64_t key)
{
	struct adapter *adapter = station->adapter;
	request_end_detour(station);
	for (enum fallback why = 0; why < FALLBACKS; why++)
		if (request->tally[why])
			count_fallbacks(adapter->counters, why,
					MIN(request->tally[why], MOST_TALLY));
	if (request->operation == WIRE_LEAVE)
		station->must_close = true;
	if (request->operation == WIRE_NOTHING || request->operation == WIRE_LEAVE)
		return failure(0);
	if (!is_well_formed(request, fs_max_write(adapter->fs)))
		return failure(-EINVAL);
	/* The flags are part of the handle, so a token with other flags is not found. */
	if (!is_permitted(request) ||
	    !handle_table_pin(&adapter->handles, adapter->fs, request->token.handle,
			      request->token.secret, request->ino))
		return (struct wire_answer){.outcome = OUTCOME_STALE_TOKEN};
	struct wire_answer answer = serve_pinned(station, request, key);
	fs_unpin(adapter->fs, request->ino);
	if (answer.outcome == OUTCOME_USE_KERNEL)
		count_fallbacks(adapter->counters, answer.fallback, 1);
	return answer;
}
