#include "tiers/store/rebuild/rebuild.h"

#include <errno.h>

#include "meta/tally.h"
#include "tiers/store/history/base.h"
#include "tiers/store/rebuild/readable.h"

static struct history_walk begin_walk(const struct rebuild *rebuild, struct applier *applier,
				      uint64_t last)
{
	const struct history_source *source = &rebuild->source;
	struct history_walk walk = {
		.source = *source, .visitor = applier_visitor(applier), .last = last};
	if (applier->mode == APPLY_TO_DRAFT) {
		walk.progress = rebuild->env->host.progress;
		walk.total_bytes = history_measure(source, OBJECT_BASE, rebuild->base) +
				   history_measure(source, OBJECT_CHANGES, rebuild->base + 1);
	}
	return walk;
}

static int both_damaged(const struct rebuild *rebuild, struct error *error)
{
	return error_set(
		error, -EUCLEAN,
		"the metadata database and its copy in %s are both damaged; unmount and run fsck.nvtierfs -y",
		rebuild->source.backing->location);
}

static int refuse_untold(void *context, const struct change *change)
{
	return change->type == CHANGE_UNTOLD ? -EUCLEAN
					     : applier_visitor(context).change(context, change);
}

int rebuild_catch_up(const struct rebuild *rebuild, struct error *error)
{
	struct database *database = rebuild->database;
	bool is_writable = !rebuild->env->options.read_only && !database_is_in_doubt(database);
	struct applier applier = {.mode = is_writable ? APPLY_COMMITS : APPLY_PATCH,
				  .database = database,
				  .db = database_handle(database),
				  .error = error};
	struct history_walk walk = begin_walk(rebuild, &applier, rebuild->last);
	walk.visitor.change = refuse_untold;
	int result = db_get_state(applier.db, &walk.state, error);
	if (!result && walk.state.sequence < rebuild->last)
		result = history_read_changes(&walk, error);
	if (!result && walk.is_cut_short)
		result = error_set(error, -EUCLEAN, "the metadata database has lost commits");
	applier_free(&applier);
	return result;
}

static int read_history(struct history_walk *walk, uint64_t base, struct error *error)
{
	int result = history_read_base(walk, base, error);
	return result ? result : history_read_changes(walk, error);
}

int rebuild_draft(const struct rebuild *rebuild, struct draft *draft, struct error *error)
{
	int result = database_begin_draft(rebuild->database, draft, error);
	if (result)
		return result;
	struct applier applier = {.mode = APPLY_TO_DRAFT, .db = draft->db, .error = error};
	struct history_walk walk = begin_walk(rebuild, &applier, rebuild->last);
	result = read_history(&walk, rebuild->base, error);
	applier_free(&applier);
	if (!result && (walk.is_lossy || walk.is_cut_short || walk.state.sequence != rebuild->last))
		result = both_damaged(rebuild, error);
	if (!result)
		result = db_flush(draft->db, error);
	if (result)
		database_discard_draft(draft);
	return result;
}

/* The history fills in what the database cannot give, if it reaches as far. */
static int merge_former(const struct rebuild *rebuild, const struct store_state *former,
			struct applier *applier, struct error *error)
{
	struct db *db = database_handle(rebuild->database);
	struct key_ranges unreadable = {0};
	struct history_walk trial = {.source = rebuild->source, .last = former->sequence};
	struct history_walk walk = begin_walk(rebuild, applier, former->sequence);
	int result = find_unreadable(db, &unreadable);
	if (result)
		error_format_errno(error, result, "cannot read the metadata database");
	bool is_needed = unreadable.count && former->sequence;
	if (!result && is_needed)
		result = read_history(&trial, rebuild->base, error);
	applier->only = &unreadable;
	if (!result && is_needed && trial.state.sequence == former->sequence)
		result = read_history(&walk, rebuild->base, error);
	else
		applier->has_lost = unreadable.count > 0;
	applier->only = NULL;
	if (!result)
		result = copy_readable(db, &unreadable, applier->db, error);
	array_free(&unreadable);
	return result;
}

static int fill_from_remains(const struct rebuild *rebuild, const struct store_state *former,
			     struct db *db, struct store_state *state, struct error *error)
{
	struct applier applier = {.mode = APPLY_TO_DRAFT, .db = db, .error = error};
	struct history_walk walk = begin_walk(rebuild, &applier, rebuild->last);
	int result;
	if (former) {
		walk.state = *former;
		result = merge_former(rebuild, former, &applier, error);
		if (!result && former->sequence < rebuild->last)
			result = history_read_changes(&walk, error);
	} else {
		result = read_history(&walk, rebuild->base, error);
	}
	applier_free(&applier);
	*state = walk.state;
	bool agrees = false;
	if (!result && (result = db_vouch(db, state, &agrees)))
		error_format_errno(error, result, "cannot read the new metadata database");
	state->needs_repair |= applier.has_lost || !agrees;
	return result;
}

int rebuild_salvage(const struct rebuild *rebuild, const struct store_state *former,
		    uint64_t sequence, struct draft *draft, struct store_state *state,
		    struct error *error)
{
	int result = database_begin_draft(rebuild->database, draft, error);
	if (result)
		return result;
	result = fill_from_remains(rebuild, former, draft->db, state, error);
	/* A lookup may get through where a scan cannot, so the database may give more than the
	 * draft. */
	if (!result && former && state->needs_repair && !rebuild->env->options.salvage)
		result = error_set(
			error, -EUCLEAN,
			"the metadata database is damaged, and the backing has no whole copy of it. "
			"Nothing is changed: mount with ro and copy out what can be read, then "
			"repair with -o salvage, which gives up the records concerned");
	state->sequence = state->kept_before = sequence;
	state->lineage = random_u64();
	state->changes_file = state->changes_offset = 0;
	state->history_is_damaged = false;
	struct db_batch batch = {0};
	db_batch_put_state(&batch, state);
	if (!result)
		result = db_load(draft->db, &batch, error);
	db_batch_free(&batch);
	if (!result)
		result = db_flush(draft->db, error);
	if (!result)
		result = base_write(rebuild->source.backing, rebuild->source.salt, draft->db, state,
				    error);
	if (result)
		database_discard_draft(draft);
	return result;
}
