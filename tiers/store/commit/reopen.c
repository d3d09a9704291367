#include "tiers/store/commit/reopen.h"

#include <errno.h>

#include "tiers/store/commit/commit.h"
#include "tiers/store/commit/dictionaries.h"
#include "tiers/store/commit/private.h"
#include "tiers/store/rebuild/rebuild.h"

/* Readers must never be shown less than they have seen. */
static int catch_up(const struct committer_parts *uses, uint64_t sequence,
		    struct store_state *found, struct error *error)
{
	struct db *db = database_handle(uses->database);
	int result = db_get_state(db, found, error);
	if (result || found->sequence >= sequence)
		return result;
	struct catalog catalog = {0};
	struct rebuild rebuild = {.env = uses->env,
				  .database = uses->database,
				  .source = history_source(uses->history, &catalog),
				  .last = sequence};
	result = catalog_load(&catalog, uses->backing, error);
	if (!result)
		result = rebuild_catch_up(&rebuild, error);
	catalog_free(&catalog);
	if (result == -EUCLEAN)
		database_note_damage(uses->database);
	return result ? result : db_get_state(db, found, error);
}

/* After a failure: leaves it open for reading, or closed if it cannot show enough. */
static void fall_back(const struct committer_parts *uses, uint64_t sequence, bool is_writable)
{
	struct store_state found;
	struct error ignored;
	if (is_writable)
		(void)!database_open(uses->database, DB_READ, false, &ignored);
	database_doubt(uses->database);
	if (database_handle(uses->database) && catch_up(uses, sequence, &found, &ignored))
		database_close(uses->database);
}

/*
 * Opening for writing rewrites and syncs whatever RocksDB recovers, so the state read afterwards is
 * durable whether or not the failed commit is in it. Opened for reading, it may show that commit
 * early, which is harmless: the overlays still cover it, and nothing has been released.
 */
int committer_recover(struct committer *committer, struct error *error)
{
	struct database *database = committer->uses.database;
	if (!database_is_in_doubt(database))
		return 0;
	struct store_state state = views_current(committer->uses.views)->state;
	recent_forget(&committer->recent);
	history_abandon_base(committer->uses.history);
	views_withdraw(committer->uses.views);
	int result = database_open(database, DB_WRITE, false, error);
	bool is_writable = result == 0;
	struct store_state found;
	if (!result)
		result = catch_up(&committer->uses, state.sequence, &found, error);
	if (!result && found.log_position < state.log_position)
		result = error_set(error, -EUCLEAN,
				   "the metadata database has lost a checkpoint; unmount and run "
				   "fsck.nvtierfs");
	if (result)
		fall_back(&committer->uses, state.sequence, is_writable);
	else
		history_confirm(committer->uses.history, found.sequence);
	commit_install(committer, result ? &state : &found);
	return result ? result : dictionaries_load(committer, error);
}
