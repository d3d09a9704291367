/* Opens and closes a store. */
#include <errno.h>
#include <stdlib.h>
#include <syslog.h>

#include "tiers/bucket/bucket.h"
#include "tiers/store/assemble.h"
#include "tiers/store/commit/commit.h"
#include "tiers/store/commit/reopen.h"
#include "tiers/store/home/fetch.h"
#include "tiers/store/home/home.h"
#include "tiers/store/prepare.h"
#include "tiers/store/recovery/unsent.h"

enum { STEPS_AT_MOUNT = 4 /* of a base that is missing; the background takes the rest */ };

/*
 * The page tier may hold frames of a checkpoint that never committed, or of a later state than a
 * restored database knows. Their ids must not be given out again. Nor may two copies of a store
 * give out the same ones, or a segment of one would pass for the other's.
 */
static uint64_t first_unused_frame(const struct store *store, const struct store_state *state)
{
	uint64_t seconds = store->env.host.manual ? 0 : (uint64_t)time(NULL);
	return MAX(state->next_frame + FRAME_ID_SKIP, MIN(seconds, UINT64_C(1) << 33) << 26) +
	       random_u64() % (UINT64_C(1) << 26);
}

static int commit_cleanliness(struct store *store, bool clean, struct error *error)
{
	struct commit commit;
	commit_begin(&commit, store->committer, error);
	commit.state.clean = clean;
	commit.state.log_id = journal_log(store->journal)->id;
	return commit_end(&commit, 0);
}

/* A full disk does not stop a mount, unless a new log needs this commit to name it. */
static int commit_mount(struct store *store, const struct store_state *state, struct error *error)
{
	bool has_new_log = state->log_id != journal_log(store->journal)->id;
	int result = commit_cleanliness(store, false, error);
	if (result == -ENOSPC && has_new_log) {
		reserve_lend_generously(store->reserve);
		result = committer_recover(store->committer, error);
		if (!result)
			result = commit_cleanliness(store, false, error);
	}
	if (result && (result != -ENOSPC || has_new_log))
		return result;
	health_note_outcome(store->env.health, result, error);
	return 0;
}

/* That takes a request for every thousand, so a mount goes by what the database says of them. */
static int list_sent_segments(const struct store *store, struct catalog *catalog,
			      struct error *error)
{
	struct numbers *segments = &catalog->of[OBJECT_SEGMENT];
	catalog->is_partial = store->env.bucket && !store->env.host.manual;
	if (catalog->is_partial)
		return 0;
	int result = bucket_list(store->env.bucket, (struct bucket_visitor){.segments = segments},
				 error);
	numbers_sort(segments);
	return result;
}

/* A database that cannot be read this far has been noticed, and proves nothing dead. */
static void survey(struct store *store, const struct opening *opening)
{
	const struct catalog *catalog = &opening->found.catalog;
	struct recovery_parts recovery = store_recovery_parts(store);
	struct objects set_aside = {0};
	bool has_lost_segments;
	if (survey_damage(&recovery, catalog, &has_lost_segments) || has_lost_segments ||
	    !opening->leftovers_are_dead)
		committer_skip_segments(store->committer,
					(uint32_t)catalog_newest(catalog, OBJECT_SEGMENT) + 1);
	committer_skip_segments(store->committer, bucket_reach(store->env.bucket).next_segment);
	if (survey_set_aside(&recovery, catalog, &set_aside) == 0)
		counter_set(&store->counters.backing_set_aside, set_aside.count);
	counter_set(&store->counters.meta_damaged, database_is_damaged(store->database));
	array_free(&set_aside);
}

static void mend_history(struct store *store)
{
	struct error error;
	for (int step = 0; step < STEPS_AT_MOUNT && history_is_damaged(store->history) &&
			   !health_failure(store->env.health);
	     step++)
		if (upkeep_base(store->upkeep, false, &error) < 0)
			return;
}

static int start(struct store *store, const struct assessment *found, struct error *error)
{
	const struct store_state *state = &found->state;
	unsent_recall_age(&store->env, store->journal, store->history, state);
	if (!store->env.host.resumes)
		unsent_check_history(&store->env, store->history, &found->catalog, state);
	committer_skip_frames(store->committer, first_unused_frame(store, state));
	int result = database_is_in_doubt(store->database) ? 0 : commit_mount(store, state, error);
	/* A commit has now named its own log, which it must never again do without. */
	store->home.wanted.restoring = false;
	if (!result)
		result = home_remember(&store->home, error);
	if (result)
		return result;
	history_share(store->history, &views_current(store->views)->state, 0);
	mend_history(store);
	space_measure(store->space);
	background_schedule(store->background);
	if (history_is_damaged(store->history) || log_used(journal_log(store->journal)))
		background_wake(store->background);
	if (store->env.host.manual)
		return 0;
	result = bucket_start(store->env.bucket);
	if (!result)
		result = background_start(store->background);
	return result ? error_errno(error, result, "cannot start a thread") : 0;
}

int store_open(const char *path, const struct options *options, const struct host *host,
	       struct loss_listener losses, struct store **opened, struct error *error)
{
	struct store *store = store_allocate(options, host);
	store->env.losses = losses;
	struct opening opening = {0};
	int fetched = store->env.host.restores && names_bucket(options->backing)
			      ? fetch_spool(path, options, store->env.host.progress, error)
			      : 0;
	int result = MIN(fetched, 0);
	if (!result)
		result = store_inspect(store, path, &opening, error);
	bool is_new = store->home.found.forming;
	if (!result)
		result = store_prepare(store, &opening, error);
	if (!result)
		result = store_assemble(store, &opening.found.state, error);
	if (!result)
		result = list_sent_segments(store, &opening.found.catalog, error);
	if (!result)
		survey(store, &opening);
	if (!result && (options->read_only || store_is_only_made(store, &opening.found.state)))
		space_measure(store->space);
	else if (!result)
		result = start(store, &opening.found, error);
	/* So that no other store can be made there. */
	if (!result && is_new)
		result = bucket_flush(store->env.bucket, error);
	if (result && fetched > 0) {
		struct error cause = *error;
		error_format(
			error,
			"%s. The bucket's former store is fenced already, so run this again, with the same new store",
			cause.text);
	}
	assessment_free(&opening.found);
	if (result)
		store_free(store);
	else
		*opened = store;
	return result;
}

int store_probe(const char *path, const struct options *options, struct error *error)
{
	struct store *store = store_allocate(options, NULL);
	struct opening opening = {0};
	int result = store_inspect(store, path, &opening, error);
	assessment_free(&opening.found);
	store_free(store);
	return result;
}

/* None of this is needed for the store to be whole. */
static void tidy_up(struct store *store)
{
	struct error error;
	store->home.label.sequence = views_current(store->views)->state.sequence;
	if (home_relabel(&store->home, &error))
		health_report(store->env.health, LOG_NOTICE, "%s", error.text);
	if (database_flush(store->database, &error))
		health_report(store->env.health, LOG_NOTICE, "%s", error.text);
	space_close(store->space);
}

void store_stop_waiting(struct store *store)
{
	store->is_closing = true;
	bucket_stop_waiting(store->env.bucket);
}

static int close_locally(struct store *store, struct error *error)
{
	struct log *log = journal_log(store->journal);
	struct recovery_parts recovery = store_recovery_parts(store);
	int result = store_checkpoint(store, error);
	cache_checkpoint(store->cache);
	ticket_lock(&store->work_lock);
	/* Or a store that is only ever mounted briefly would never get a new base. */
	if (!result)
		(void)!background_finish_history(store->background, error);
	if (!result)
		result = committer_recover(store->committer, error);
	if (!result)
		result = recover_backing(&recovery, error);
	if (!result) {
		log_relabel(log);
		result = commit_cleanliness(store, true, error);
	}
	if (!result)
		tidy_up(store);
	else
		space_measure(store->space);
	ticket_unlock(&store->work_lock);
	if (result && log_sync(log, log->complete))
		health_report(store->env.health, LOG_ERR, "the log could not be synced either");
	return result;
}

int store_finish(struct store *store, struct error *error)
{
	store_stop_waiting(store);
	background_stop(store->background);
	if (store->env.options.read_only)
		return 0;
	struct error cause;
	int result = close_locally(store, error);
	int sending = bucket_flush(store->env.bucket, &cause);
	if (result || !sending)
		return result;
	return error_set(error, sending,
			 "the newest changes are only in %s, and not in the bucket: %s",
			 store->home.path, cause.text);
}
