#include "tiers/store/background/maintain.h"

#include <errno.h>
#include <syslog.h>

#include "tiers/bucket/bucket.h"
#include "tiers/store/commit/reopen.h"
#include "tiers/store/journal/pressure.h"

static bool report_cleaning(const struct maintenance *uses, int result, const struct error *error)
{
	if (result < 0)
		health_report(uses->env->health, LOG_WARNING, "cleaning failed: %s", error->text);
	return result > 0;
}

/*
 * Frees more than the next checkpoint can kill, so that writers cannot outrun it, but no more, so
 * that a large deletion does not stall them. Returns whether more may be left. Its trouble is no
 * reason to hold writers up either: it is tried again next time.
 */
static bool clean_step(const struct maintenance *uses, enum gc_mode mode)
{
	struct error error;
	uint64_t bytes = journal_step_bytes(uses->journal);
	return report_cleaning(uses, gc_step(uses->recovery.gc, mode, bytes + bytes / 2, &error),
			       &error);
}

static bool maintain_history(const struct maintenance *uses)
{
	struct error error;
	return upkeep_base(uses->upkeep, false, &error) > 0;
}

bool maintain_idle_step(const struct maintenance *uses)
{
	struct error error;
	bool has_more = clean_step(uses, GC_ROUTINE) || maintain_history(uses) ||
			report_cleaning(uses, gc_compress(uses->recovery.gc, &error), &error);
	if (!has_more) {
		gc_rest(uses->recovery.gc);
		space_measure(uses->space);
	}
	return has_more;
}

int maintain_whole_history(const struct maintenance *uses, struct error *error)
{
	int result;
	for (bool has_rebuilt = false;; ticket_lock(uses->env->work_lock)) {
		struct error cause;
		result = upkeep_base(uses->upkeep, true, error);
		if (result == -EUCLEAN && !has_rebuilt &&
		    upkeep_database(uses->upkeep, true, &cause) > 0)
			has_rebuilt = true;
		else if (result <= 0)
			break;
		ticket_unlock(uses->env->work_lock);
	}
	space_measure(uses->space);
	return result;
}

static int free_deleted_data(const struct maintenance *uses, struct error *error)
{
	int result = checkpoint_delete_early(uses->checkpointer, error);
	while (result > 0)
		result = gc_delete_emptied(uses->recovery.gc, error);
	return result;
}

static int prepare(const struct maintenance *uses, struct error *error)
{
	int failure = health_failure(uses->env->health);
	/* It reports its own trouble, and a checkpoint may work in spite of that. */
	(void)!upkeep_database(uses->upkeep, false, error);
	int result = committer_recover(uses->recovery.committer, error);
	/* With a bucket that would free nothing here, and send it deletions without what came
	 * before them. */
	if (!result && failure == -ENOSPC && !uses->env->bucket)
		result = free_deleted_data(uses, error);
	if (!result)
		result = recover_backing(&uses->recovery, error);
	if (!result && (!failure || failure == -ENOSPC))
		clean_step(uses, failure ? GC_URGENT : GC_ROUTINE);
	return result ? result : committer_recover(uses->recovery.committer, error);
}

static void follow_up(const struct maintenance *uses)
{
	struct error error;
	report_cleaning(uses, gc_delete_emptied(uses->recovery.gc, &error), &error);
	if (!database_is_in_doubt(uses->database) &&
	    survey_record_damage(&uses->recovery, &error) == 0)
		maintain_history(uses);
	if (!database_is_in_doubt(uses->database) && space_outlook(uses->space)->wants_flush &&
	    database_flush(uses->database, &error))
		health_report(uses->env->health, LOG_WARNING, "%s", error.text);
}

/* A spool that has filled its disk is full, whatever its limit. */
static int await_spool(const struct maintenance *uses, bool is_asked, struct error *error)
{
	const struct store_env *env = uses->env;
	bool is_short =
		health_failure(env->health) == -ENOSPC || space_outlook(uses->space)->is_home_short;
	uint64_t limit = is_short ? 0 : env->options.spool_size;
	if (env->counters->bucket_spool_bytes <= limit || !log_used(journal_log(uses->journal)))
		return 0;
	ticket_unlock(env->work_lock);
	int result = bucket_await_room(env->bucket, limit, !is_asked, error);
	ticket_lock(env->work_lock);
	return result;
}

static int attempt(const struct maintenance *uses, bool is_asked, struct error *error)
{
	struct error ignored;
	int result = await_spool(uses, is_asked, error);
	if (result)
		return result;
	uint64_t began = monotonic_ns();
	result = prepare(uses, error);
	if (!result)
		result = checkpoint_run(uses->checkpointer, error);
	if (!result)
		follow_up(uses);
	/* At once, or what it wrote in vain would keep the disk full until the next attempt. */
	else if (result == -ENOSPC && !database_is_in_doubt(uses->database))
		(void)!recover_backing(&uses->recovery, &ignored);

	health_note_outcome(uses->env->health, result, error);
	space_measure(uses->space);
	pressure_note_drain(uses->journal, monotonic_ns() - began);
	return result;
}

/* A full disk or a damaged database gets a second attempt: the first failure unlocks the remedy. */
int maintain_once(const struct maintenance *uses, bool is_asked, struct error *error)
{
	bool was_full = health_failure(uses->env->health) == -ENOSPC;
	bool was_damaged = database_is_damaged(uses->database);
	int result = attempt(uses, is_asked, error);
	bool has_remedy =
		result == -ENOSPC ? !was_full : !was_damaged && database_is_damaged(uses->database);
	return result && has_remedy ? attempt(uses, is_asked, error) : result;
}
