/*
 * Reads a database.
 *
 * RocksDB 7.7 to 8.5.1, and 8.6 before 8.6.3, can drop an error in the code by which an iterator
 * honours range deletions, and go on without the level that had it. An iterator that ignores them
 * never enters that code. So from the first step that reads a file, such a one follows as a
 * witness. No step before that can have failed: every table is open, and a block that fails is
 * never cached.
 */
#include <errno.h>
#include <stdlib.h>

#include "meta/db/private.h"

enum { COUNT_EVENTS = 2 /* RocksDB's perf level */ };

struct db_snapshot {
	struct db *db;
	const rocksdb_snapshot_t *snapshot;
	rocksdb_readoptions_t *reading;
};

struct db_snapshot *db_snapshot_take(struct db *db)
{
	struct db_snapshot *snapshot = must_calloc(1, sizeof *snapshot);
	snapshot->db = db;
	snapshot->snapshot = rocksdb_create_snapshot(db->rocks);
	snapshot->reading = rocksdb_readoptions_create();
	rocksdb_readoptions_set_snapshot(snapshot->reading, snapshot->snapshot);
	return snapshot;
}

void db_snapshot_release(struct db_snapshot *snapshot)
{
	if (!snapshot)
		return;
	rocksdb_readoptions_destroy(snapshot->reading);
	rocksdb_release_snapshot(snapshot->db->rocks, snapshot->snapshot);
	free(snapshot);
}

int db_patch(struct db *db, const struct db_batch *batch)
{
	if (db->patch.batch.count)
		return -EEXIST;
	patch_init(&db->patch, batch);
	return 0;
}

static int get_stored(const struct db_snapshot *snapshot, struct key key, record_visitor *visit,
		      void *context)
{
	uint8_t bytes[KEY_BYTES];
	key_encode(key, bytes);
	char *message = NULL;
	rocksdb_pinnableslice_t *slice = rocksdb_get_pinned(snapshot->db->rocks, snapshot->reading,
							    (char *)bytes, KEY_BYTES, &message);
	if (!slice)
		return message ? db_failure(snapshot->db, message, NULL, "read") : -ENOENT;
	size_t length;
	const char *value = rocksdb_pinnableslice_value(slice, &length);
	int result = visit(context, key, (const uint8_t *)value, length);
	rocksdb_pinnableslice_destroy(slice);
	return result;
}

int db_get(const struct db_snapshot *snapshot, struct key key, record_visitor *visit, void *context)
{
	if (!snapshot)
		return -EIO;
	const struct patch *patch = &snapshot->db->patch;
	if (!patch_hides(patch, key))
		return get_stored(snapshot, key, visit, context);
	size_t index = patch_seek(patch, key);
	if (index == patch->points.count)
		return -ENOENT;
	const struct change *change = &patch->points.items[index];
	return change->type == CHANGE_PUT && key_compare(change->key, key) == 0
		       ? visit(context, key, change->value, change->length)
		       : -ENOENT;
}

struct cursor {
	rocksdb_readoptions_t *reading;
	rocksdb_iterator_t *iterator; /* NULL until it is opened */
	bool has_record;
	struct key key;
	const uint8_t *value;
	size_t length;
};

struct scan {
	const struct db_snapshot *snapshot;
	uint8_t bound[KEY_BYTES + 1];
	struct key unproven; /* the first key that may have been passed over */
	struct cursor cursor, witness;
	rocksdb_perfcontext_t *counts; /* this thread's */
	size_t next_point;	       /* of the patch */
	uint64_t steps, witness_steps;
};

static int cursor_look(const struct scan *scan, struct cursor *cursor)
{
	cursor->has_record = rocksdb_iter_valid(cursor->iterator);
	if (!cursor->has_record) {
		char *message = NULL;
		rocksdb_iter_get_error(cursor->iterator, &message);
		return db_failure(scan->snapshot->db, message, NULL, "read");
	}
	size_t length;
	const char *key = rocksdb_iter_key(cursor->iterator, &length);
	cursor->value = (const uint8_t *)rocksdb_iter_value(cursor->iterator, &cursor->length);
	return key_decode((const uint8_t *)key, length, &cursor->key);
}

static int cursor_advance(struct scan *scan, struct cursor *cursor)
{
	if (cursor->iterator) {
		rocksdb_iter_next(cursor->iterator);
		return cursor_look(scan, cursor);
	}
	uint8_t from[KEY_BYTES];
	key_encode(scan->unproven, from);
	cursor->reading = rocksdb_readoptions_create();
	rocksdb_readoptions_set_snapshot(cursor->reading, scan->snapshot->snapshot);
	rocksdb_readoptions_set_iterate_upper_bound(cursor->reading, (char *)scan->bound,
						    sizeof scan->bound);
	rocksdb_readoptions_set_ignore_range_deletions(cursor->reading, cursor == &scan->witness);
	cursor->iterator = rocksdb_create_iterator(scan->snapshot->db->rocks, cursor->reading);
	rocksdb_iter_seek(cursor->iterator, (char *)from, sizeof from);
	return cursor_look(scan, cursor);
}

static void cursor_close(struct cursor *cursor)
{
	if (!cursor->iterator)
		return;
	rocksdb_iter_destroy(cursor->iterator);
	rocksdb_readoptions_destroy(cursor->reading);
}

static int disagree(UNUSED void *context, UNUSED struct key key, UNUSED const uint8_t *value,
		    UNUSED size_t length)
{
	return -EIO;
}

/* Compared, since a read that failed for the cursor may work for the witness. */
static int confirm(struct scan *scan)
{
	const struct cursor *cursor = &scan->cursor;
	struct cursor *witness = &scan->witness;
	int result;
	while ((result = cursor_advance(scan, witness)) == 0 && witness->has_record &&
	       (!cursor->has_record || key_compare(witness->key, cursor->key) < 0)) {
		scan->witness_steps++;
		if ((result = get_stored(scan->snapshot, witness->key, disagree, NULL)) != -ENOENT)
			return result;
	}
	if (result || !cursor->has_record)
		return result;
	return witness->has_record && key_compare(witness->key, cursor->key) == 0 &&
			       witness->length == cursor->length &&
			       memcmp(witness->value, cursor->value, cursor->length) == 0
		       ? 0
		       : -EIO;
}

static uint64_t blocks_read(const struct scan *scan)
{
	return rocksdb_perfcontext_metric(scan->counts, rocksdb_block_read_count);
}

static uint64_t deletions_skipped(const struct scan *scan)
{
	return rocksdb_perfcontext_metric(scan->counts, rocksdb_internal_delete_skipped_count) +
	       scan->witness_steps;
}

static int step(struct scan *scan)
{
	scan->steps++;
	uint64_t before = blocks_read(scan);
	int result = cursor_advance(scan, &scan->cursor);
	if (!result && (scan->witness.iterator || blocks_read(scan) != before))
		result = confirm(scan);
	scan->unproven = scan->cursor.key;
	scan->unproven.index++;
	return result;
}

static int visit_patch(struct scan *scan, struct key last, record_visitor *visit, void *context)
{
	const struct patch *patch = &scan->snapshot->db->patch;
	int result = 0;
	while (!result && scan->next_point < patch->points.count &&
	       key_compare(patch->points.items[scan->next_point].key, last) <= 0) {
		const struct change *change = &patch->points.items[scan->next_point++];
		if (change->type == CHANGE_PUT)
			result = visit(context, change->key, change->value, change->length);
	}
	return result;
}

int db_scan(const struct db_snapshot *snapshot, struct key first, struct key last,
	    record_visitor *visit, void *context)
{
	if (!snapshot)
		return -EIO;
	const struct patch *patch = &snapshot->db->patch;
	rocksdb_set_perf_level(COUNT_EVENTS);
	struct scan scan = {.snapshot = snapshot,
			    .unproven = first,
			    .counts = rocksdb_perfcontext_create(),
			    .next_point = patch_seek(patch, first)};
	encode_bound(last, scan.bound);

	const struct cursor *cursor = &scan.cursor;
	uint64_t skipped_before = deletions_skipped(&scan);
	int result = 0;
	while (!result && (result = step(&scan)) == 0 && cursor->has_record) {
		result = visit_patch(&scan, cursor->key, visit, context);
		if (!result && !patch_hides(patch, cursor->key))
			result = visit(context, cursor->key, cursor->value, cursor->length);
	}
	if (!result)
		result = visit_patch(&scan, last, visit, context);
	sweeper_note_scan(snapshot->db->sweeper,
			  (struct key_range){first, cursor->has_record ? cursor->key : last},
			  deletions_skipped(&scan) - skipped_before, scan.steps);
	cursor_close(&scan.cursor);
	cursor_close(&scan.witness);
	rocksdb_perfcontext_destroy(scan.counts);
	return result;
}
