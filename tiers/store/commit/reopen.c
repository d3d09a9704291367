#include "tiers/store/commit/reopen.h"

#include <errno.h>

#include "tiers/store/commit/commit.h"
#include "tiers/store/commit/dictionaries.h"
#include "tiers/store/commit/private.h"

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
	views_withdraw(committer->uses.views);
	int result = database_open(database, DB_WRITE, false, error);
	struct store_state found;
	if (!result)
		result = db_get_state(database_handle(database), &found, error);
	if (!result && found.log_position < state.log_position)
		result = error_set(error, -EUCLEAN,
				   "the metadata database has lost a checkpoint; unmount and run "
				   "fsck.nvtierfs");
	if (result)
		database_doubt(database);
	commit_install(committer, result ? &state : &found);
	return result ? result : dictionaries_load(committer, error);
}
