/*
 * A write is acknowledged long before it reaches the backing disk, so it is admitted only against
 * space that is known to be there, counting everything pending as if it will not compress.
 */
#include <errno.h>
#include <fcntl.h>
#include <sys/statvfs.h>

#include "tiers/persist.h"
#include "tiers/store/store.h"

#define RESERVE_FILE_BYTES (8 * MIB)
#define DATABASE_HEADROOM (32 * MIB)
#define FUTILE_INTERVAL (100 * MILLISECOND)
#define MEASURE_INTERVAL SECOND

void reserve_release(struct store *store)
{
	char path[PATH_MAX];
	struct error ignored;
	if (path_join(path, store->home.path, HOME_RESERVE, &ignored) == 0)
		persist_unlink(path);
	store->has_reserve = false;
}

/* Best effort: without it, a disk that someone else has filled needs space freed from outside. */
static void reserve_restore(struct store *store)
{
	char path[PATH_MAX];
	struct error ignored;
	int fd = path_join(path, store->home.path, HOME_RESERVE, &ignored);
	if (!fd)
		fd = persist_open(path, O_WRONLY | O_CREAT);
	if (fd < 0)
		return;
	store->has_reserve =
		persist_allocate(fd, MIN(RESERVE_FILE_BYTES, 4 * store->log.capacity)) == 0;
	persist_close(fd);
}

static uint64_t less(uint64_t value, uint64_t amount)
{
	return value - MIN(value, amount);
}

/* What a disk has beyond `headroom`, of which a small disk keeps no more than a tenth. */
static bool measure_disk(const char *path, uint64_t headroom, uint64_t *total, uint64_t *available)
{
	struct statvfs disk;
	if (statvfs(path, &disk) || disk.f_blocks == 0)
		return false;
	*total = disk.f_blocks * disk.f_frsize;
	*available = less(disk.f_bavail * disk.f_frsize, MIN(headroom, *total / 10));
	return true;
}

void space_measure(struct store *store)
{
	const struct store_state *state = &store->view->state;
	uint64_t capacity = store->options.capacity;
	uint64_t database = store->db ? db_stored_bytes(store->db) : 0;
	uint64_t headroom = DATABASE_HEADROOM + database / 8;
	/* A backing filesystem that gives no figures is taken at its word until a write fails. */
	uint64_t total = INT64_MAX;
	uint64_t available = INT64_MAX;
	measure_disk(store->home.backing, headroom + 2 * store->options.segment_size, &total,
		     &available);

	uint64_t home_total;
	uint64_t home_available;
	if (measure_disk(store->home.path, headroom, &home_total, &home_available)) {
		if (home_available == 0)
			available = 0;
		else if (!store->has_reserve && !store->failure && !store->options.read_only)
			reserve_restore(store);
	}
	if (capacity) {
		total = MIN(total, capacity);
		available =
			MIN(available, less(capacity, state->segment_bytes + state->inline_bytes));
	}
	/* Small stores get small segments: cleaning needs room for one more, and some choice. */
	uint64_t fitting = MIN(MAX(64 * KIB, total / 64), MAX(4 * MIB, state->live_bytes / 32));
	store->segment_size = MIN(store->options.segment_size, fitting);
	store->total_bytes = total;
	store->available_bytes = store->failure == -ENOSPC ? 0 : available;
	store->space_checked_ns = monotonic_ns();
	counter_set(&store->counters.meta_stored_bytes, database);
}

uint64_t space_needed(const struct overlay *overlay)
{
	/* The overlay's own size covers frame headers and database records with room to spare. */
	return overlay_data_bytes(overlay) + overlay_edge_bytes(overlay) +
	       overlay_memory_bytes(overlay);
}

uint64_t space_pending(struct store *store)
{
	pthread_rwlock_rdlock(&store->gate);
	uint64_t pending = space_needed(store->active) + store->frozen_bytes;
	pthread_rwlock_unlock(&store->gate);
	return pending;
}

/* How much more may be written. Frames have headers, and each segment ends in padding. */
static uint64_t unclaimed(struct store *store)
{
	/* First, because a checkpoint measures and then lowers it. */
	uint64_t pending = space_pending(store);
	uint64_t available = store->available_bytes;
	uint64_t room =
		less(available, pending + (available / store->segment_size + 2) * PAGE_BYTES);
	return room - room / 129;
}

static bool fits(struct store *store, uint64_t bytes)
{
	return unclaimed(store) >= bytes;
}

int space_admit(struct store *store, uint64_t bytes)
{
	if (fits(store, bytes))
		return 0;
	struct error error;
	work_lock(store);
	bool tried_just_now = !store->host.manual && store->futile_position == store->log.head &&
			      monotonic_ns() - store->futile_ns < FUTILE_INTERVAL;
	if (!fits(store, bytes) && !tried_just_now) {
		bool can_clean = work_checkpoint(store, &error) == 0;
		while (can_clean && !fits(store, bytes))
			can_clean = cleaner_step(store, ZEAL_THOROUGH, bytes, &error) > 0;
		store->futile_position = fits(store, bytes) ? UINT64_MAX : store->log.head;
		store->futile_ns = monotonic_ns();
	}
	bool admitted = fits(store, bytes);
	work_unlock(store);
	return admitted ? 0 : -ENOSPC;
}

struct space store_space(struct store *store)
{
	/* Others may share the disk. The next caller gets fresh figures; this one does not wait. */
	if (monotonic_ns() - store->space_checked_ns > MEASURE_INTERVAL)
		alarm_set(&store->checkpointer, 0);
	struct space space = {.total = store->total_bytes, .available = unclaimed(store)};
	pthread_mutex_lock(&store->view_lock);
	space.inodes = store->view->state.inodes;
	for (int i = 0; i < OVERLAYS; i++)
		if (store->view->overlays[i])
			space.inodes += (uint64_t)overlay_inode_change(store->view->overlays[i]);
	pthread_mutex_unlock(&store->view_lock);
	return space;
}
