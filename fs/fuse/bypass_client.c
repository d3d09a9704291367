/* The clients' side of bypass.h: which of their calls may be served here. */
#include <errno.h>

#include "fs/fuse/bypass_private.h"
#include "fs/fuse/notify.h"

#define LONGEST_DETOUR_WAIT (2 * MILLISECOND)
#define CHEAP_TO_DROP (16 * MIB)
#define CACHE_IN_USE_FOR (10 * SECOND)
#define QUIET_TIME (20 * MILLISECOND)

void bypass_begin_detour(struct bypass *bypass)
{
	pthread_mutex_lock(&bypass->turn);
	bypass->detours++;
	pthread_mutex_unlock(&bypass->turn);
}

void bypass_end_detour(struct bypass *bypass)
{
	bypass->detours--;
}

/* This and the next four run under the gate. */
static struct wire_answer ask_to_arm(struct bypass *bypass, struct arming *arming,
				     enum fallback why)
{
	if (bypass->state != ARMED && !bypass_may_attempt(bypass))
		return wire_use_kernel(why,
				       saturating_sub(bypass->next_attempt_ns, monotonic_ns()));
	if (arming->flags & WIRE_WILL_NOT_ARM)
		return wire_use_kernel(why, 0);
	bypass->awaits_arming = true;
	arming->drops = bypass->drops;
	bool must_sync = bypass->state != ARMED && !bypass->adapter->waits_for_writeback &&
			 file_has_dirtiers(bypass->file);
	return (struct wire_answer){.outcome = must_sync ? OUTCOME_ARM_AND_SYNC_FIRST
							 : OUTCOME_ARM_FIRST};
}

/* An fsync waits for the copies, and this client's came after the last drop. */
static void finish_arming(struct bypass *bypass, const struct arming *arming)
{
	if (bypass->state == DROPPED && arming->flags & WIRE_HAS_ARMED &&
	    bypass->drops == arming->drops + 1)
		bypass->state = ARMED;
}

/* Arming is not worth it for a write that could not be served, nor for a database's tables. */
static struct wire_answer judge_disarmed(struct bypass *bypass, const struct writing *writing,
					 struct arming *arming)
{
	uint64_t size = 0;
	(void)!fs_size(bypass->adapter->fs, bypass->ino, &size);
	if (size > CHEAP_TO_DROP && bypass->cached_read_ns &&
	    monotonic_ns() - bypass->cached_read_ns < CACHE_IN_USE_FOR)
		return wire_use_kernel(FALLBACK_CACHED, QUIET_TIME);
	if (file_has_strangers(bypass->file) &&
	    (writing->appends || writing->offset + writing->length > size))
		return wire_use_kernel(FALLBACK_SHARED, QUIET_TIME);
	return ask_to_arm(bypass, arming, FALLBACK_CACHED);
}

static struct wire_answer judge_growth(struct bypass *bypass, struct arming *arming)
{
	if (file_has_strangers(bypass->file))
		return wire_use_kernel(FALLBACK_SHARED, QUIET_TIME);
	return bypass->detours ? wire_use_kernel(FALLBACK_SHARED, 0)
			       : ask_to_arm(bypass, arming, FALLBACK_SHARED);
}

static struct wire_answer commit(struct bypass *bypass, struct writing writing,
				 struct arming *arming, bool *grew)
{
	finish_arming(bypass, arming);
	if (bypass->state != ARMED)
		return judge_disarmed(bypass, &writing, arming);
	struct written written = {0};
	writing.written = &written;
	writing.keeps_size =
		bypass->may_be_resized || bypass->detours || file_has_strangers(bypass->file);
	writing.keeps_privileges = writing.has_waited = true;
	int result = fs_write(bypass->adapter->fs, bypass->ino, &writing);
	if (result == -ESPIPE)
		return judge_growth(bypass, arming);
	if (result == -EPERM)
		return wire_use_kernel(FALLBACK_UNUSUAL, 0);
	if (result)
		return (struct wire_answer){.result = errno_for_kernel(result)};

	*grew = written.offset + writing.length > written.former_size;
	if (*grew && !bypass->has_grown)
		bypass->grown_from = written.former_size;
	bypass->has_grown |= *grew;
	bypass->announcements += *grew;
	bypass->calls++;
	return (struct wire_answer){.result = (int32_t)writing.length, .offset = written.offset};
}

static bool is_patient_with_detours(const struct bypass *bypass)
{
	return bypass->detours && !file_has_strangers(bypass->file) &&
	       monotonic_ns() >= bypass->next_attempt_ns;
}

struct wire_answer bypass_write(struct bypass *bypass, struct writing writing,
				struct arming *arming)
{
	if (bypass->state == ARMED)
		fs_await_room(bypass->adapter->fs, writing.length);
	pthread_mutex_lock(&bypass->turn);
	/* Or several appenders would keep each other in the kernel for good. */
	if (is_patient_with_detours(bypass))
		bypass_await_zero(&bypass->detours, LONGEST_DETOUR_WAIT);
	bool grew = false;
	pthread_mutex_lock(&bypass->gate);
	struct wire_answer answer = commit(bypass, writing, arming, &grew);
	pthread_mutex_unlock(&bypass->gate);
	if (grew) {
		notify_size(bypass->adapter, bypass->ino, answer.offset + writing.length);
		bypass->announcements--;
	}
	if (answer.result > 0 && file_take_described(bypass->file))
		(void)notify_expire(bypass->adapter, bypass->ino);
	if (answer.outcome == OUTCOME_USE_KERNEL && writing.appends)
		bypass->detours++;
	pthread_mutex_unlock(&bypass->turn);
	return answer;
}

/* With no dirty page in the kernel, the daemon has all the bytes. */
static bool has_no_dirty_page(const struct bypass *bypass)
{
	return bypass->state == ARMED || !file_has_dirtiers(bypass->file);
}

/* A file that no client writes is better read from the kernel's cache. */
struct wire_answer bypass_admit_read(struct bypass *bypass, struct arming *arming)
{
	struct wire_answer answer = {0};
	if (arming->flags & WIRE_DIRECT ? has_no_dirty_page(bypass) : bypass->state == ARMED) {
		bypass->calls++;
		return answer;
	}
	pthread_mutex_lock(&bypass->gate);
	finish_arming(bypass, arming);
	/* During a drop, the lseek only waits for it, where a read would undo it. */
	if (bypass->state != ARMED)
		answer = arming->flags & WIRE_DIRECT || bypass->state == DROPPING
				 ? ask_to_arm(bypass, arming, FALLBACK_CACHED)
				 : wire_use_kernel(FALLBACK_CACHED, QUIET_TIME);
	pthread_mutex_unlock(&bypass->gate);
	if (answer.outcome == OUTCOME_USE_KERNEL && !(arming->flags & WIRE_DIRECT))
		bypass->cached_read_ns = monotonic_ns();
	return answer;
}

bool bypass_admits_sync(struct bypass *bypass)
{
	return has_no_dirty_page(bypass) && !file_may_have_failed_writeback(bypass->file);
}
