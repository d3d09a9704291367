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

static int free_deleted_files(const struct maintenance *uses, struct error *error)
{
	int result = checkpoint_drop_doomed(uses->checkpointer, error);
	return result > 0 ? gc_delete_emptied(uses->recovery.gc, error) : result;
}

static int attempt(const struct maintenance *uses, struct error *error)
{
	struct health *health = uses->env->health;
	struct committer *committer = uses->recovery.committer;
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

	health_note_outcome(health, result, error);
	space_measure(uses->space);
	return result;
}

/* A full disk gets a second attempt, since only the first failure unlocks the remedies for it. */
int maintain_once(const struct maintenance *uses, struct error *error)
{
	bool was_full = health_failure(uses->env->health) == -ENOSPC;
	int result = attempt(uses, error);
	return result == -ENOSPC && !was_full ? attempt(uses, error) : result;
}
