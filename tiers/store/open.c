/* Opens, creates and closes a store. */
#include <errno.h>
#include <stdlib.h>
#include <syslog.h>
#include <unistd.h>

#include "tiers/io/persist.h"
#include "tiers/store/assemble.h"
#include "tiers/store/commit/commit.h"
#include "tiers/store/commit/reopen.h"
#include "tiers/store/home/devices.h"
#include "tiers/store/home/home.h"
#include "tiers/store/recovery/log.h"

/* Every check that can refuse the mount. */
static int inspect(struct store *store, const char *path, struct store_state *state,
		   struct error *error)
{
	int result = home_inspect(&store->home, path, &store->env.options, error);
	if (result || store->home.found.forming)
		return result;
	result = database_open(store->database, DB_READ, true, error);
	if (!result)
		result = db_get_state(database_handle(store->database), state, error);
	return result ? result
		      : recover_log(store->journal, &store->home, &store->env.options, state,
				    &store->discarded, error);
}

static int create_database(struct store *store, struct store_state *state, struct error *error)
{
	struct inode root = {.mode = S_IFDIR | 0755,
			     .uid = geteuid(),
			     .gid = getegid(),
			     .links = 2,
			     .device = ROOT_INO};
	clock_gettime(CLOCK_REALTIME, &root.ctime);
	root.atime = root.mtime = root.ctime;
	*state = (struct store_state){.clean = true,
				      .next_ino = ROOT_INO + 1,
				      .next_frame = FRAME_LOST + 1,
				      .next_segment = 1,
				      .inodes = 1};
	int result = database_open(store->database, DB_CREATE, true, error);
	if (result)
		return result;
	struct db_batch *batch = db_batch_create();
	db_batch_put_inode(batch, ROOT_INO, &root);
	db_batch_put_state(batch, state);
	result = database_commit(store->database, batch, error);
	db_batch_destroy(batch);
	if (!result && (result = persist_sync_directory(store->home.path)))
		error_format_errno(error, result, "cannot sync %s", store->home.path);
	return result;
}

/* On a full disk the store still mounts, with the database as it was opened for reading. */
static int reopen_database(struct store *store, const struct store_state *state,
			   struct error *error)
{
	int result = database_open(store->database, DB_WRITE, true, error);
	if (result && (!database_handle(store->database) || !journal_has_log(store->journal)))
		return result;
	if (result)
		health_note_outcome(store->env.health, result, error);
	struct store_state found;
	result = db_get_state(database_handle(store->database), &found, error);
	if (!result && found.log_position != state->log_position)
		return error_set(error, -EUCLEAN,
				 "the metadata database changed while it was opened");
	return result;
}

static int prepare_devices(struct store *store, const struct store_state *state,
			   struct error *error)
{
	struct home *home = &store->home;
	struct device *first = &home->devices[0];
	if (!journal_has_log(store->journal)) {
		int result =
			device_format(home, 0, &store->env.options, state->log_position, error);
		if (result)
			return result;
		journal_reset(store->journal, &first->media, &first->label, state->log_position);
	}
	journal_log(store->journal)->label.owner = home->owner;
	for (unsigned i = 1; i < home->device_count; i++) {
		int result = device_prepare_spare(home, i, &store->env.options, error);
		if (result && !home->devices[i].remembered)
			return result;
		if (result)
			health_report(store->env.health, LOG_WARNING, "%s; going on without it",
				      error->text);
	}
	return log_start(journal_log(store->journal), error);
}

static int prepare(struct store *store, struct store_state *state, struct error *error)
{
	struct home *home = &store->home;
	int result = home_prepare(home, error);
	if (!result)
		result = home->found.forming ? create_database(store, state, error)
					     : reopen_database(store, state, error);
	if (!result)
		result = prepare_devices(store, state, error);
	home->wanted.forming = false;
	return result ? result : home_remember(home, error);
}

/*
 * The page tier may hold frames of a checkpoint that never committed, or of a later state than a
 * restored database knows. Their ids must not be given out again.
 */
static uint64_t first_unused_frame(const struct store *store, const struct store_state *state)
{
	uint64_t seconds = store->env.host.manual ? 0 : (uint64_t)time(NULL);
	return MAX(state->next_frame + FRAME_ID_SKIP, MIN(seconds, UINT64_C(1) << 33) << 26);
}

static int commit_cleanliness(struct store *store, bool clean, struct error *error)
{
	struct commit commit;
	commit_begin(&commit, store->committer, error);
	commit.state.clean = clean;
	commit.state.log_id = journal_log(store->journal)->id;
	return commit_end(&commit, 0);
}

static int start(struct store *store, const struct store_state *state, struct error *error)
{
	committer_skip_frames(store->committer, first_unused_frame(store, state));
	if (!database_is_in_doubt(store->database)) {
		int result = commit_cleanliness(store, false, error);
		if (result &&
		    (result != -ENOSPC || state->log_id != journal_log(store->journal)->id))
			return result;
		health_note_outcome(store->env.health, result, error);
	}
	space_measure(store->space);
	background_schedule(store->background, log_used(journal_log(store->journal)) != 0);
	if (store->env.host.manual)
		return 0;
	int result = background_start(store->background);
	return result ? error_errno(error, result, "cannot start a thread") : 0;
}

int store_open(const char *path, const struct options *options, const struct host *host,
	       struct loss_listener losses, struct store **opened, struct error *error)
{
	struct store *store = store_allocate(options, host);
	store->env.losses = losses;
	struct store_state state = {0};
	int result = inspect(store, path, &state, error);
	if (!result && !options->read_only)
		result = prepare(store, &state, error);
	if (!result)
		result = store_assemble(store, &state, error);
	if (!result && options->read_only)
		space_measure(store->space);
	else if (!result)
		result = start(store, &state, error);
	if (result) {
		store_free(store);
		return result;
	}
	if (store->discarded.text[0])
		health_report(store->env.health, LOG_WARNING,
			      "%s; going on from the last checkpoint", store->discarded.text);
	*opened = store;
	return 0;
}

int store_probe(const char *path, const struct options *options, struct error *error)
{
	struct store *store = store_allocate(options, NULL);
	struct store_state state;
	int result = inspect(store, path, &state, error);
	store_free(store);
	return result;
}

int store_finish(struct store *store, struct error *error)
{
	background_stop(store->background);
	if (store->env.options.read_only)
		return 0;
	struct log *log = journal_log(store->journal);
	struct recovery_parts recovery = store_recovery_parts(store);
	int result = store_checkpoint(store, error);
	cache_checkpoint(store->cache);
	ticket_lock(&store->work_lock);
	if (!result)
		result = committer_recover(store->committer, error);
	if (!result)
		result = recover_backing(&recovery, error);
	if (!result) {
		log_relabel(log);
		result = commit_cleanliness(store, true, error);
	}
	/* Only to make the next mount quick. */
	struct error ignored;
	if (!result && db_flush(database_handle(store->database), &ignored))
		health_report(store->env.health, LOG_NOTICE, "%s", ignored.text);
	ticket_unlock(&store->work_lock);
	if (result && log_sync(log, log->complete))
		health_report(store->env.health, LOG_ERR, "the log could not be synced either");
	return result;
}
