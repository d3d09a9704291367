#include "tiers/store/rebuild/apply.h"

#include <errno.h>

static bool is_wanted(const struct applier *applier, struct key_range range)
{
	if (!applier->only)
		return true;
	const struct key_range *ranges = applier->only->items;
	size_t low = 0;
	for (size_t high = applier->only->count; low < high;) {
		size_t middle = low + (high - low) / 2;
		if (key_compare(ranges[middle].last, range.first) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low < applier->only->count && key_compare(ranges[low].first, range.last) <= 0;
}

/* A commit changes a record once, so the database before it is all that need be read. */
static const struct db_snapshot *before_commit(struct applier *applier)
{
	if (!applier->snapshot)
		applier->snapshot = db_snapshot_take(applier->db);
	return applier->snapshot;
}

static int insert_extents(struct applier *applier, const struct change *change)
{
	struct key key = change->key;
	int result = chunk_decode(change->value, change->length, &applier->inserted);
	if (!result)
		result = db_get_chunk(before_commit(applier), key.ino, key.index, &applier->chunk);
	if (result)
		return result;
	applier->chunk.inline_length = 0;
	for (uint32_t i = 0; i < applier->inserted.count; i++)
		chunk_insert(&applier->chunk, applier->inserted.extents[i]);
	db_batch_put_chunk(&applier->batch, key.ino, key.index, &applier->chunk);
	return 0;
}

/*
 * The earlier value must not pass for the lost one. A repair finds out what is missing from the
 * counts. An inode stays, for its owner and mode, and so does a segment's usage, which is
 * recounted.
 */
static int lose_record(struct applier *applier, struct key key)
{
	struct inode inode;
	applier->has_lost = true;
	if (key.kind != KEY_INODE) {
		if (key.kind != KEY_SEGMENT)
			db_batch_delete(&applier->batch, key);
		return 0;
	}
	int result = db_get_inode(before_commit(applier), key.ino, &inode);
	if (!result && S_ISREG(inode.mode)) {
		inode.pages = PAGES_UNKNOWN;
		db_batch_put_inode(&applier->batch, key.ino, &inode);
	}
	return result == -ENOENT ? 0 : result;
}

static int apply_change(void *context, const struct change *change)
{
	struct applier *applier = context;
	int result = 0;
	if (!is_wanted(applier, (struct key_range){change->key, change->last}))
		return 0;
	if (change->type == CHANGE_EXTENTS)
		result = insert_extents(applier, change);
	else if (change->type == CHANGE_UNTOLD)
		result = lose_record(applier, change->key);
	else
		db_batch_add(&applier->batch, change);
	return result ? error_errno(applier->error, result, "cannot read the metadata database")
		      : 0;
}

static void note_lack(void *context, struct key_range range)
{
	struct applier *applier = context;
	applier->has_lost |= is_wanted(applier, range);
}

static int write_batch(void *context)
{
	struct applier *applier = context;
	db_snapshot_release(applier->snapshot);
	applier->snapshot = NULL;
	int result;
	if (applier->mode == APPLY_COMMITS)
		result = database_commit(applier->database, &applier->batch, applier->error);
	else if (applier->mode == APPLY_TO_DRAFT)
		result = db_load(applier->db, &applier->batch, applier->error);
	else if ((result = db_patch(applier->db, &applier->batch)))
		error_format(applier->error,
			     "the metadata database is behind its backing, and cannot be written");
	applier->batch.count = 0;
	return result;
}

struct history_visitor applier_visitor(struct applier *applier)
{
	return (struct history_visitor){apply_change, note_lack, write_batch, applier};
}

void applier_free(struct applier *applier)
{
	db_snapshot_release(applier->snapshot);
	db_batch_free(&applier->batch);
	chunk_free(&applier->chunk);
	chunk_free(&applier->inserted);
}
