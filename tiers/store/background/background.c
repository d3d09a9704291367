#include "tiers/store/background/background.h"

#include <stdlib.h>

#include "meta/util/delayed_work.h"

#define CHECKPOINT_AGE (5 * SECOND)
#define HURRIED_AGE (100 * MILLISECOND)
#define RETRY_DELAY SECOND
#define FLUSH_INTERVAL SECOND

struct background {
	struct maintenance uses;
	struct log *log;
	struct delayed_work checkpointer, flusher;
	atomic_bool is_checkpointing; /* on the checkpointer's own thread */
	bool has_prefetched;	      /* the flusher's own */
	uint64_t flush_mark;	      /* the flusher's own */
};

static int checkpoint(struct background *background, bool is_asked, struct error *error)
{
	int result = maintain_once(&background->uses, is_asked, error);
	if (result)
		delayed_work_schedule(&background->checkpointer, monotonic_ns() + RETRY_DELAY);
	return result;
}

int background_checkpoint_once(struct background *background, struct error *error)
{
	return checkpoint(background, false, error);
}

/* The database then lacks what only the log explains, and is no state to copy. */
static bool is_ahead_of_log(const struct background *background)
{
	return views_current(background->uses.recovery.views)->state.dropped_early &&
	       log_used(background->log);
}

int background_checkpoint_all(struct background *background, struct error *error)
{
	uint64_t goal = background->log->complete;
	int result;
	do
		result = checkpoint(background, true, error);
	while (!result && (background->log->tail < goal || is_ahead_of_log(background)));
	return result;
}

int background_finish_history(struct background *background, struct error *error)
{
	return maintain_whole_history(&background->uses, error);
}

static void checkpoint_when_due(void *context)
{
	struct background *background = context;
	const struct maintenance *uses = &background->uses;
	const struct log *log = background->log;
	struct error error;
	background->is_checkpointing = true;
	ticket_lock(uses->env->work_lock);
	int result = background_checkpoint_once(background, &error);
	background->is_checkpointing = false;
	/* Under load the next checkpoint cleans first; only the last has nothing to follow it. */
	if (!result && log_used(log) == 0 && maintain_idle_step(uses))
		background_wake(background);
	if (space_outlook(uses->space)->is_unsettled)
		delayed_work_schedule(&background->checkpointer, monotonic_ns() + RETRY_DELAY);
	ticket_unlock(uses->env->work_lock);
	if (!result && log_used(log))
		delayed_work_schedule(
			&background->checkpointer,
			journal_has_step(uses->journal) ? 0 : monotonic_ns() + CHECKPOINT_AGE);
}

/* After a mount, which does not wait for it. */
static void warm_up(struct background *background)
{
	if (!background->has_prefetched)
		database_prefetch(background->uses.database);
	background->has_prefetched = true;
	if (log_prefault(background->log))
		delayed_work_schedule(&background->flusher, 0);
}

/*
 * Syncs only what was already there at the last run. A stream is checkpointed sooner than that,
 * and so never costs a write of the log to its disk.
 */
static void flush_when_due(void *context)
{
	struct background *background = context;
	struct log *log = background->log;
	warm_up(background);
	if (log_sync(log, background->flush_mark))
		background_hurry(background);
	background->flush_mark = log->complete;
	if (log->durable < background->flush_mark)
		delayed_work_schedule(&background->flusher, monotonic_ns() + FLUSH_INTERVAL);
}

void background_schedule(struct background *background)
{
	const struct maintenance *uses = &background->uses;
	const struct log *log = background->log;
	uint64_t now = monotonic_ns();
	journal_note_pending(uses->journal, now);
	/* One that is running looks for itself when it ends; one that failed has its own timer. */
	bool pressing = (journal_has_step(uses->journal) || log->failure) &&
			!background->is_checkpointing && !journal_is_frozen(uses->journal) &&
			!health_failure(uses->env->health);
	delayed_work_schedule(&background->checkpointer, pressing ? 0 : now + CHECKPOINT_AGE);
	if (log->durable < log->complete)
		delayed_work_schedule(&background->flusher, now + FLUSH_INTERVAL);
}

void background_hurry(struct background *background)
{
	delayed_work_schedule(&background->checkpointer, monotonic_ns() + HURRIED_AGE);
}

void background_wake(struct background *background)
{
	delayed_work_schedule(&background->checkpointer, 0);
}

struct background *background_create(struct maintenance parts)
{
	struct background *background = must_calloc(1, sizeof *background);
	background->uses = parts;
	background->log = journal_log(parts.journal);
	delayed_work_init(&background->checkpointer, checkpoint_when_due, background);
	delayed_work_init(&background->flusher, flush_when_due, background);
	return background;
}

int background_start(struct background *background)
{
	delayed_work_schedule(&background->flusher, 0);
	int result = delayed_work_start(&background->checkpointer, "checkpointer");
	return result ? result : delayed_work_start(&background->flusher, "flusher");
}

void background_stop(struct background *background)
{
	delayed_work_stop(&background->checkpointer);
	delayed_work_stop(&background->flusher);
}

void background_destroy(struct background *background)
{
	if (background)
		background_stop(background);
	free(background);
}
