#include "tiers/store/rebuild/ready.h"

#include <errno.h>

static int replace(struct assessment *found, bool is_continued, struct error *error)
{
	const struct rebuild *rebuild = &found->rebuild;
	bool salvages = found->verdict == VERDICT_SALVAGE;
	struct draft draft;
	int result =
		salvages ? rebuild_salvage(rebuild,
					   assessment_uses_former(found) ? &found->former : NULL,
					   found->unused_sequence, &draft, &found->state, error)
			 : rebuild_draft(rebuild, &draft, error);
	if (result)
		return result;
	bool is_dead = !salvages && (found->has_former ? found->former_is_ancestor &&
								 found->former.sequence >=
									 found->state.kept_before
						       : is_continued);
	result = database_adopt_draft(rebuild->database, &draft, is_dead, error);
	if (result || !salvages)
		return result;
	found->rebuild.base = found->rebuild.last = found->finished_base = found->state.sequence;
	found->history_is_damaged = false;
	if (found->state.needs_repair)
		health_notice(
			rebuild->env->health,
			"records are lost from both copies of the metadata: files may be missing besides any that are named, so compare with a backup");
	return catalog_load(&found->catalog, rebuild->source.backing, error);
}

static int ready_for_reading(struct assessment *found, struct error *error)
{
	if (found->verdict == VERDICT_KEEP && found->state.sequence <= found->former.sequence + 1)
		return rebuild_catch_up(&found->rebuild, error);
	return replace(found, false, error);
}

/* A daemon that was killed may have left its last commit, or the withdrawal of it, unsynced. */
static int settle_history(const struct assessment *found, struct error *error)
{
	struct backing *backing = found->rebuild.source.backing;
	struct object newest = {OBJECT_CHANGES, catalog_newest(&found->catalog, OBJECT_CHANGES)};
	const struct store_state *state = &found->state;
	bool is_confirmed = found->has_former && found->former.sequence == state->sequence;
	int result = 0;
	if (newest.number && !(is_confirmed && state->clean))
		result = backing->ops->settle(backing, newest,
					      !is_confirmed && newest.number == state->changes_file
						      ? state->changes_offset
						      : UINT64_MAX);
	/* A filesystem that copies on write needs room even for that. */
	if (result == -ENOSPC || result == -EDQUOT)
		return 0;
	return result ? error_errno(error, result, "cannot sync the metadata in %s",
				    backing->location)
		      : 0;
}

/* On a full disk the store still mounts, with the database open for reading. */
static int open_for_writing(const struct rebuild *rebuild, int *trouble, struct error *error)
{
	struct database *database = rebuild->database;
	struct error ignored;
	*trouble = database_open(database, DB_WRITE, true, error);
	if (!*trouble) {
		*trouble = rebuild_catch_up(rebuild, error);
		if (!*trouble)
			return 0;
		(void)!database_open(database, DB_READ, true, &ignored);
		database_doubt(database);
	}
	return *trouble == -EUCLEAN || !database_handle(database) ||
			       rebuild_catch_up(rebuild, &ignored)
		       ? *trouble
		       : 0;
}

int ready_database(struct assessment *found, bool is_continued, int *trouble, struct error *error)
{
	const struct rebuild *rebuild = &found->rebuild;
	*trouble = 0;
	if (rebuild->env->options.read_only)
		return ready_for_reading(found, error);
	int result = settle_history(found, error);
	if (!result && found->verdict == VERDICT_KEEP) {
		result = open_for_writing(rebuild, trouble, error);
		if (result != -EUCLEAN || !found->finished_base)
			return result;
		health_notice(rebuild->env->health, "%s; it is rebuilt from the backing",
			      error->text);
		result = 0;
	}
	if (!result)
		result = replace(found, is_continued, error);
	return result ? result : open_for_writing(rebuild, trouble, error);
}
