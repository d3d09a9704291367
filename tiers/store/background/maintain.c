#include "tiers/store/background/maintain.h"

#include <errno.h>
#include <syslog.h>

#include "tiers/store/commit/reopen.h"

bool maintain_dead_space(const struct maintenance *uses, struct error *error)
{
	int result = gc_step(uses->recovery.gc, GC_ROUTINE,
			     2 * journal_pending_bytes(uses->journal), error);
	if (result < 0)
		health_report(uses->env->health, LOG_WARNING, "cleaning failed: %s", error->text);
	return result > 0;
}

bool maintain_history(const struct maintenance *uses)
{
	struct error error;
	return upkeep_base(uses->upkeep, false, &error) > 0;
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
			return result;
		ticket_unlock(uses->env->work_lock);
	}
}

static int free_deleted_files(const struct maintenance *uses, struct error *error)
{
	int result = checkpoint_drop_doomed(uses->checkpointer, error);
	return result > 0 ? gc_delete_emptied(uses->recovery.gc, error) : result;
}

static int attempt(const struct maintenance *uses, struct error *error)
{
	struct health *health = uses->env->health;
	struct committer *committer = uses->recovery.committer;
	/* It reports its own trouble, and a checkpoint may work in spite of that. */
	(void)!upkeep_database(uses->upkeep, false, error);
	int result = committer_recover(committer, error);
	if (!result && health_failure(health) == -ENOSPC)
		result = free_deleted_files(uses, error);
	if (!result)
		result = recover_backing(&uses->recovery, error);
	if (!result && !health_failure(health))
		maintain_dead_space(uses, error);
	if (!result)
		result = committer_recover(committer, error);
	if (!result)
		result = checkpoint_run(uses->checkpointer, error);
	if (!result && gc_delete_emptied(uses->recovery.gc, error))
		health_report(health, LOG_WARNING, "cleaning failed: %s", error->text);
	if (!result && !database_is_in_doubt(uses->database) &&
	    survey_record_damage(&uses->recovery, error) == 0)
		maintain_history(uses);

	health_note_outcome(health, result, error);
	space_measure(uses->space);
	return result;
}

/* A full disk or a damaged database gets a second attempt: the first failure unlocks the remedy. */
int maintain_once(const struct maintenance *uses, struct error *error)
{
	bool was_full = health_failure(uses->env->health) == -ENOSPC;
	bool was_damaged = database_is_damaged(uses->database);
	int result = attempt(uses, error);
	bool has_remedy =
		result == -ENOSPC ? !was_full : !was_damaged && database_is_damaged(uses->database);
	return result && has_remedy ? attempt(uses, error) : result;
}
