/* Each read takes a view of its own. */
#include <errno.h>

#include "tiers/store/private.h"
#include "tiers/store/view/allocation.h"

#define STREAM_BYTES (2 * MIB)
#define LONG_STREAM_BYTES (32 * MIB)

/* The background records or mends whatever damage a read has met. */
static int finish(struct store *store, struct view *view, int result)
{
	bool has_failed = result == -EIO || result == -EUCLEAN;
	if (has_failed && database_is_damaged(store->database))
		counter_set(&store->counters.meta_damaged, 1);
	view_release(view);
	if (has_failed)
		background_hurry(store->background);
	return result;
}

int store_get(struct store *store, struct key key, record_visitor *visit, void *context)
{
	struct view *view = view_acquire(store->views);
	int result = view_get(view, key, visit, context);
	return finish(store, view, result);
}

int store_scan(struct store *store, struct key first, struct key last, record_visitor *visit,
	       void *context)
{
	struct view *view = view_acquire(store->views);
	int result = view_scan(view, first, last, visit, context);
	return finish(store, view, result);
}

uint64_t store_next_ino(struct store *store)
{
	struct view *view = view_acquire(store->views);
	uint64_t next_ino = view->state.next_ino;
	for (int i = 0; i < OVERLAYS; i++)
		if (view->overlays[i])
			next_ino = MAX(next_ino, overlay_highest_ino(view->overlays[i]) + 1);
	view_release(view);
	return next_ino;
}

static unsigned cache_flags(const struct store *store, const struct store_reading *reading)
{
	if (reading->is_unseen)
		return CACHE_PEEK;
	uint64_t cutoff = cache_bytes(store->cache);
	/* A stream that has come this far through such a file is unlikely to stop while it fits. */
	bool will_pass = reading->run > LONG_STREAM_BYTES && reading->file_bytes / 4 > cutoff;
	return (reading->run >= STREAM_BYTES ? CACHE_STREAM : 0) |
	       (reading->run > cutoff || will_pass ? CACHE_PAST_CUTOFF : 0);
}

static int read_once(struct store *store, const struct store_reading *reading, struct reply *reply)
{
	unsigned flags = cache_flags(store, reading);
	struct view *view = view_acquire(store->views);
	int result = fetch_range(store->fetcher, view, reading->ino, reading->offset,
				 reading->length, flags, reply);
	return finish(store, view, result);
}

/* Checkpoints wait for views, so a read that waits for the bucket keeps letting go of its own. */
static int read_patiently(struct store *store, const struct store_reading *reading,
			  struct reply *reply)
{
	uint64_t deadline = monotonic_ns() + store->env.options.s3_timeout_ns;
	uint64_t former = backing_set_patience(BRIEF_PATIENCE);
	int result;
	while ((result = read_once(store, reading, reply)) == -EHOSTUNREACH &&
	       monotonic_ns() < deadline && !store->is_closing) {
		struct timespec pause = timespec_from_ns(BRIEF_PATIENCE / 4);
		nanosleep(&pause, NULL);
		backing_set_patience(MIN(2 * backing_patience(), 4 * BRIEF_PATIENCE));
	}
	backing_set_patience(former);
	return result == -EHOSTUNREACH ? -EIO : result;
}

int store_read(struct store *store, const struct store_reading *reading, struct reply *reply)
{
	return store->env.bucket ? read_patiently(store, reading, reply)
				 : read_once(store, reading, reply);
}

int store_seek(struct store *store, uint64_t ino, uint64_t offset, uint64_t size, bool want_data,
	       uint64_t *found)
{
	struct view *view = view_acquire(store->views);
	int result = view_seek(view, ino, offset, size, want_data, found);
	return finish(store, view, result);
}

int store_count_pages(struct store *store, uint64_t ino, uint64_t size, uint64_t *pages,
		      bool *is_bound)
{
	struct view *view = view_acquire(store->views);
	int result = view_count_pages(view, ino, size, pages, is_bound);
	return finish(store, view, result);
}

int store_count_unallocated(struct store *store, uint64_t ino, struct pages pages, uint64_t *count)
{
	uint64_t unreserved;
	struct view *view = view_acquire(store->views);
	int result = view_count_unallocated(view, ino, pages.start * PAGE_BYTES,
					    pages.end * PAGE_BYTES, count, &unreserved);
	return finish(store, view, result);
}

int store_measure_data(struct store *store, uint64_t ino, struct pages pages,
		       struct data_size *size)
{
	struct view *view = view_acquire(store->views);
	int result = view_measure_data(view, ino, pages.start * PAGE_BYTES, pages.end * PAGE_BYTES,
				       size);
	return finish(store, view, result);
}

static int find_stored(UNUSED void *context, const struct span *span)
{
	return span->kind == SPAN_FRAME || span->kind == SPAN_LOST;
}

bool store_relies_on_backing(struct store *store, uint64_t ino, uint64_t start, uint64_t end)
{
	struct view *view = view_acquire(store->views);
	int result = view_spans(view, ino, start, end, find_stored, NULL);
	view_release(view);
	return result != 0;
}
