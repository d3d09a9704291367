/* When background work runs, and in what order. Whoever needs it done does it, in turn. */
#include <errno.h>
#include <syslog.h>

#include "tiers/blocking.h"
#include "tiers/store/store.h"

#define CHECKPOINT_AGE (5 * SECOND)
#define HURRIED_AGE (100 * MILLISECOND)
#define RETRY_DELAY SECOND
#define FLUSH_INTERVAL SECOND

void work_lock(struct store *store)
{
	blocking_ahead();
	pthread_mutex_lock(&store->turn_lock);
	for (uint64_t mine = store->next_turn++; store->turn != mine;)
		pthread_cond_wait(&store->turn_changed, &store->turn_lock);
	pthread_mutex_unlock(&store->turn_lock);
}

void work_unlock(struct store *store)
{
	pthread_mutex_lock(&store->turn_lock);
	store->turn++;
	pthread_cond_broadcast(&store->turn_changed);
	pthread_mutex_unlock(&store->turn_lock);
}

/*
 * Frees more than the log's writes can kill, so that they cannot outrun it, but no more, so that
 * a large deletion does not stall them. Returns whether more may be left. Its trouble is no reason
 * to hold writers up either: it is tried again next time.
 */
static bool clean_a_little(struct store *store, struct error *error)
{
	int result = cleaner_step(store, ZEAL_ROUTINE, 2 * space_pending(store), error);
	if (result < 0)
		store_report(store, LOG_WARNING, "cleaning failed: %s", error->text);
	return result > 0;
}

/* Takes one overlay. */
static int attempt(struct store *store, struct error *error)
{
	int result = mend_database(store, error);
	if (!result && store->failure == -ENOSPC)
		result = checkpoint_drop_doomed(store, error);
	if (!result)
		result = mend_backing(store, error);
	if (!result && !store->failure)
		clean_a_little(store, error);
	if (!result)
		result = mend_database(store, error);
	if (!result)
		result = checkpoint_run(store, error);
	if (!result && cleaner_delete_emptied(store, error))
		store_report(store, LOG_WARNING, "cleaning failed: %s", error->text);

	store_note_outcome(store, result, error);
	space_measure(store);
	if (result)
		alarm_set(&store->checkpointer, monotonic_ns() + RETRY_DELAY);
	return result;
}

/* A full disk gets a second attempt, since only the first failure unlocks the remedies for it. */
static int take_one_overlay(struct store *store, struct error *error)
{
	bool was_full = store->failure == -ENOSPC;
	int result = attempt(store, error);
	return result == -ENOSPC && !was_full ? attempt(store, error) : result;
}

int work_checkpoint(struct store *store, struct error *error)
{
	uint64_t goal = store->log.complete;
	int result;
	do
		result = take_one_overlay(store, error);
	while (!result && store->log.tail < goal);
	return result;
}

int store_checkpoint(struct store *store, struct error *error)
{
	if (store->options.read_only)
		return 0;
	work_lock(store);
	int result = work_checkpoint(store, error);
	if (!result)
		result = cleaner_run(store, ZEAL_ROUTINE, NULL, error);
	work_unlock(store);
	return result;
}

int work_make_room(struct store *store, uint64_t seen_tail)
{
	struct error error;
	int result = 0;
	work_lock(store);
	if (store->log.tail == seen_tail)
		result = take_one_overlay(store, &error);
	work_unlock(store);
	return result == 0 || result == -ENOSPC ? result : -EIO;
}

static bool log_is_filling(const struct store *store)
{
	return log_used(&store->log) > store->log.capacity / 3;
}

static void checkpoint_when_due(void *context)
{
	struct store *store = context;
	struct error error;
	store->is_checkpointing = true;
	work_lock(store);
	int result = take_one_overlay(store, &error);
	store->is_checkpointing = false;
	/* Under load the next checkpoint cleans first; only the last has nothing to follow it. */
	if (!result && log_used(&store->log) == 0 && clean_a_little(store, &error))
		alarm_set(&store->checkpointer, 0);
	else if (log_used(&store->log) == 0)
		images_rest(&store->images);
	work_unlock(store);
	if (!result && log_used(&store->log))
		alarm_set(&store->checkpointer,
			  log_is_filling(store) ? 0 : monotonic_ns() + CHECKPOINT_AGE);
}

/* After a mount, which does not wait for it. */
static void warm_up(struct store *store)
{
	char path[PATH_MAX];
	struct error ignored;
	if (!store->has_prefetched && !path_join(path, store->home.path, HOME_DATABASE, &ignored))
		db_prefetch(path, 2 * store->options.meta_cache);
	store->has_prefetched = true;
	if (log_prefault(&store->log))
		alarm_set(&store->flusher, 0);
}

/*
 * Syncs only what was already there at the last ring. A stream is checkpointed sooner than that,
 * and so never costs a write of the log to its disk.
 */
static void flush_when_due(void *context)
{
	struct store *store = context;
	struct log *log = &store->log;
	warm_up(store);
	if (log_sync(log, store->flush_mark))
		work_hurry(store);
	store->flush_mark = log->complete;
	if (log->durable < store->flush_mark)
		alarm_set(&store->flusher, monotonic_ns() + FLUSH_INTERVAL);
}

void work_schedule(struct store *store, bool overlay_is_large)
{
	uint64_t now = monotonic_ns();
	if (!store->active_since_ns && log_used(&store->log))
		store->active_since_ns = now;
	/* One that is running looks for itself when it ends; one that failed has its own timer. */
	bool pressing = (overlay_is_large || log_is_filling(store) || store->log.failure) &&
			!store->is_checkpointing && !store->frozen_since_ns && !store->failure;
	alarm_set(&store->checkpointer, pressing ? 0 : now + CHECKPOINT_AGE);
	if (store->log.durable < store->log.complete)
		alarm_set(&store->flusher, now + FLUSH_INTERVAL);
}

void work_hurry(struct store *store)
{
	alarm_set(&store->checkpointer, monotonic_ns() + HURRIED_AGE);
}

void work_init(struct store *store)
{
	pthread_mutex_init(&store->turn_lock, NULL);
	pthread_cond_init(&store->turn_changed, NULL);
	alarm_init(&store->checkpointer, checkpoint_when_due, store);
	alarm_init(&store->flusher, flush_when_due, store);
}
