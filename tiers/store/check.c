/* What a check may learn of a store, and do to it. */
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "tiers/store/commit/commit.h"
#include "tiers/store/private.h"

static int pass_record(UNUSED void *context, UNUSED struct key key, UNUSED const uint8_t *value,
		       UNUSED size_t length)
{
	return 0;
}

bool store_database_is_corrupt(const char *store)
{
	char path[PATH_MAX];
	struct error ignored;
	struct db *db;
	struct db_config config = {.access = DB_READ, .memory_bytes = 16 * MIB};
	int result = path_join(path, store, HOME_DATABASE, &ignored);
	if (!result)
		result = db_open(path, &config, &db, &ignored);
	if (result)
		return result == -EUCLEAN;
	struct db_snapshot *snapshot = db_snapshot_take(db);
	result = db_scan(snapshot, store_key(KEY_STATE, 0), chunk_key(UINT64_MAX, UINT64_MAX),
			 pass_record, NULL);
	db_snapshot_release(snapshot);
	db_close(db);
	return result == -EUCLEAN;
}

int store_salvage(const char *store, struct error *error)
{
	char path[PATH_MAX];
	int result = path_join(path, store, HOME_DATABASE, error);
	int lock = result ? result : directory_lock(store);
	if (lock < 0)
		return error_errno(error, lock, "cannot lock %s", store);
	result = db_salvage(path, error);
	close(lock);
	return result;
}

bool store_superblock_is_worn(const struct store *store)
{
	return store->home.superblock_worn;
}

const char *store_discarded(const struct store *store)
{
	return store->discarded.text[0] ? store->discarded.text : NULL;
}

uint64_t store_scrub_caches(struct store *store)
{
	return cache_scrub(store->cache);
}

int store_replace_segment(struct store *store, uint32_t number, struct error *error)
{
	ticket_lock(&store->work_lock);
	int result = gc_replace(store->gc, number, error);
	ticket_unlock(&store->work_lock);
	return result;
}

struct repair_commit {
	struct repair repair;
	struct store *store;
	struct commit commit;
};

struct repair *store_repair_begin(struct store *store, struct error *error)
{
	struct repair_commit *whole = must_calloc(1, sizeof *whole);
	struct commit *commit = &whole->commit;
	ticket_lock(&store->work_lock);
	commit_begin(commit, store->committer, error);
	whole->store = store;
	whole->repair = (struct repair){commit->snapshot, commit->batch, &commit->state};
	return &whole->repair;
}

int store_repair_end(struct repair *repair, int result, bool commits)
{
	struct repair_commit *whole = (struct repair_commit *)repair;
	committer_skip_frames(whole->store->committer, repair->state->next_frame);
	if (result || commits)
		result = commit_end(&whole->commit, result);
	else
		commit_discard(&whole->commit);
	ticket_unlock(&whole->store->work_lock);
	free(whole);
	return result;
}

static struct overlay *log_of(const struct repair *repair)
{
	return views_current(((const struct repair_commit *)repair)->store->views)
		->overlays[ACTIVE];
}

static bool deletes_inode(const struct pending_record *record)
{
	return record->key.kind == KEY_INODE && record->deleted;
}

bool repair_is_deleted_in_log(const struct repair *repair, uint64_t ino)
{
	struct pending_record record;
	return overlay_next_record(log_of(repair), inode_key(ino), &record) &&
	       deletes_inode(&record);
}

struct deletions {
	void (*visit)(void *context, uint64_t ino);
	void *context;
};

static int visit_if_deletion(void *context, const struct pending_record *record)
{
	const struct deletions *deletions = context;
	if (deletes_inode(record))
		deletions->visit(deletions->context, record->key.ino);
	return 0;
}

void repair_each_deleted_in_log(const struct repair *repair,
				void (*visit)(void *context, uint64_t ino), void *context)
{
	overlay_each_record(log_of(repair), visit_if_deletion, &(struct deletions){visit, context});
}
