/* Gets back to a known state after a failed commit or a crash. */
#include <errno.h>
#include <unistd.h>

#include "tiers/store/commit.h"

enum { LONGEST_GAP = 8 /* in the numbers of leftover segments, whose names were never synced */ };

static int open_database(struct store *store, enum db_access access, struct error *error)
{
	uint64_t memory = store->options.meta_cache;
	struct db_config config = {.access = access,
				   .memory_bytes = memory - chunk_memo_share(memory),
				   .in_place = store->home.on_dax};
	char path[PATH_MAX];
	int result = path_join(path, store->home.path, HOME_DATABASE, error);
	return result ? result : db_open(path, &config, &store->db, error);
}

int store_open_database(struct store *store, enum db_access access, struct error *error)
{
	int result = open_database(store, access, error);
	if (result == -ENOSPC && access == DB_WRITE) {
		reserve_release(store);
		result = open_database(store, access, error);
	}
	store->db_in_doubt = result != 0;
	if (!result || access != DB_WRITE)
		return result;
	/* A mount reuses the log up to what it reads here, which a kill may have left unsynced. */
	if (!store->view)
		(void)syncfs(store->home.fd);
	struct error ignored;
	(void)open_database(store, DB_READ, &ignored);
	return result;
}

/*
 * Opening for writing rewrites and syncs whatever RocksDB recovers, so the state read afterwards is
 * durable whether or not the failed commit is in it. Opened for reading, it may show that commit
 * early, which is harmless: the overlays still cover it, and nothing has been released.
 */
int mend_database(struct store *store, struct error *error)
{
	if (!store->db_in_doubt)
		return 0;
	struct store_state state = store->view->state;
	view_withdraw(store);
	db_close(store->db);
	store->db = NULL;
	int result = store_open_database(store, DB_WRITE, error);
	struct store_state found;
	if (!result)
		result = db_get_state(store->db, &found, error);
	if (!result && found.log_position < state.log_position)
		result = error_set(error, -EUCLEAN,
				   "the metadata database has lost a checkpoint; unmount and run "
				   "fsck.nvtierfs");
	store->db_in_doubt = result != 0;
	commit_install(store, result ? &state : &found);
	return result ? result : store_load_dictionaries(store, error);
}

static int delete_leftovers(struct store *store, struct error *error)
{
	uint32_t number = store->view->state.next_segment;
	for (unsigned gap = 0; gap < LONGEST_GAP && number < UINT32_MAX; number++) {
		int result = segment_delete(&store->segments, number);
		if (result && result != -ENOENT)
			return error_errno(error, result, "cannot delete a segment in %s",
					   store->home.backing);
		gap = result ? gap + 1 : 0;
	}
	return 0;
}

/* The last segment may have grown past its last commit; that counts as dead space. */
static int account_for_tail(struct store *store, struct error *error)
{
	uint32_t number = store->view->state.next_segment - 1;
	char path[SEGMENT_PATH_BYTES];
	segment_path(store->home.backing, number, path);
	struct stat status;
	struct segment_usage usage;
	if (db_get_usage(store->view->snapshot, number, &usage) || stat(path, &status) ||
	    (uint64_t)status.st_size <= usage.size || status.st_size > UINT32_MAX)
		return 0;
	struct commit commit;
	commit_begin(&commit, store, error);
	commit_grow_segment(&commit, number, (uint64_t)status.st_size - usage.size);
	return commit_end(&commit, 0);
}

static int note_if_empty(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct segment_usage usage;
	if (segment_usage_decode(value, length, &usage) == 0 && usage.live == 0)
		numbers_add(context, key.index);
	return 0;
}

/*
 * A mount skips FRAME_ID_SKIP ids past the last commit, since the page tier may hold frames of
 * checkpoints that failed. No id beyond that may be used until a commit has raised the mark.
 */
static int reserve_frame_ids(struct store *store, struct error *error)
{
	if (store->next_frame < store->view->state.next_frame + FRAME_ID_SKIP / 2)
		return 0;
	struct commit commit;
	commit_begin(&commit, store, error);
	commit.state.clean = false;
	return commit_end(&commit, 0);
}

int mend_backing(struct store *store, struct error *error)
{
	if (!store->backing_untidy)
		return 0;
	appender_close(&store->appender);
	int result = delete_leftovers(store, error);
	if (result)
		return result;
	store->emptied.count = 0;
	result = db_scan_kind(store->view->snapshot, STORE_INO, KEY_SEGMENT, note_if_empty,
			      &store->emptied);
	if (result)
		return error_errno(error, result, "cannot read the metadata database");
	result = cleaner_delete_emptied(store, error);
	if (!result)
		result = account_for_tail(store, error);
	if (!result)
		result = reserve_frame_ids(store, error);
	store->backing_untidy = result != 0;
	return result;
}
