#include "meta/records.h"

#include <errno.h>
#include <stdlib.h>

int visit_inode(void *context, UNUSED struct key key, const uint8_t *value, size_t length)
{
	return inode_decode(value, length, context);
}

int visit_entry(void *context, UNUSED struct key key, const uint8_t *value, size_t length)
{
	return entry_decode(value, length, context);
}

int visit_chunk(void *context, UNUSED struct key key, const uint8_t *value, size_t length)
{
	return chunk_decode(value, length, context);
}

static int visit_usage(void *context, UNUSED struct key key, const uint8_t *value, size_t length)
{
	return segment_usage_decode(value, length, context);
}

static int visit_state(void *context, UNUSED struct key key, const uint8_t *value, size_t length)
{
	return store_state_decode(value, length, context);
}

int db_get_inode(const struct db_snapshot *snapshot, uint64_t ino, struct inode *inode)
{
	return db_get(snapshot, inode_key(ino), visit_inode, inode);
}

int db_get_chunk(const struct db_snapshot *snapshot, uint64_t ino, uint64_t index,
		 struct chunk *chunk)
{
	chunk_clear(chunk);
	int result = db_get(snapshot, chunk_key(ino, index), visit_chunk, chunk);
	return result == -ENOENT ? 0 : result;
}

int db_get_usage(const struct db_snapshot *snapshot, uint32_t segment, struct segment_usage *usage)
{
	return db_get(snapshot, store_key(KEY_SEGMENT, segment), visit_usage, usage);
}

int db_get_state(struct db *db, struct store_state *state, struct error *error)
{
	struct db_snapshot *snapshot = db_snapshot_take(db);
	int result = db_get(snapshot, store_key(KEY_STATE, 0), visit_state, state);
	db_snapshot_release(snapshot);
	if (result == -EPROTONOSUPPORT)
		return error_set(error, result,
				 "the metadata database has an unknown format version; this "
				 "release reads up to version %d",
				 FORMAT_VERSION);
	if (result)
		return error_set(
			error, result == -ENOENT ? -EUCLEAN : result,
			"the metadata database is damaged: its state record is unreadable");
	return 0;
}

int db_scan_kind(const struct db_snapshot *snapshot, uint64_t ino, enum key_kind kind,
		 record_visitor *visit, void *context)
{
	return db_scan(snapshot, (struct key){ino, kind, 0}, (struct key){ino, kind, UINT64_MAX},
		       visit, context);
}

uint32_t chunk_mask_of(struct pages pages, uint64_t index)
{
	uint64_t base = index * CHUNK_PAGES;
	uint64_t start = MAX(pages.start, base) - base;
	uint64_t end = MIN(saturating_sub(pages.end, base), CHUNK_PAGES);
	return start < end ? page_mask((uint32_t)start * PAGE_BYTES, (uint32_t)end * PAGE_BYTES)
			   : 0;
}

struct page_count {
	struct pages within;
	uint64_t count;
	struct chunk chunk;
};

/* One that cannot be decoded is for a repair to count. */
static int count_chunk(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct page_count *pages = context;
	if (chunk_decode(value, length, &pages->chunk) == 0)
		pages->count += (uint64_t)__builtin_popcount(
			chunk_page_mask(&pages->chunk) & chunk_mask_of(pages->within, key.index));
	return 0;
}

int db_count_pages(const struct db_snapshot *snapshot, uint64_t ino, struct pages within,
		   uint64_t *count)
{
	struct page_count pages = {.within = within};
	int result = db_scan(snapshot, chunk_key(ino, within.start / CHUNK_PAGES),
			     chunk_key(ino, (within.end - 1) / CHUNK_PAGES), count_chunk, &pages);
	chunk_free(&pages.chunk);
	*count += pages.count;
	return result;
}

void db_batch_put_inode(struct db_batch *batch, uint64_t ino, const struct inode *inode)
{
	uint8_t bytes[INODE_MAX_BYTES];
	db_batch_put(batch, inode_key(ino), bytes, inode_encode(inode, bytes));
}

static void add_chunk(struct db_batch *batch, enum change_type type, struct key key,
		      const struct chunk *chunk)
{
	size_t length = chunk_encoded_bytes(chunk);
	uint8_t *bytes = must_realloc(NULL, length);
	chunk_encode(chunk, bytes);
	db_batch_add(batch, &(struct change){type, key, key, bytes, length});
	free(bytes);
}

void db_batch_put_chunk(struct db_batch *batch, uint64_t ino, uint64_t index,
			const struct chunk *chunk)
{
	if (chunk_is_empty(chunk))
		db_batch_delete(batch, chunk_key(ino, index));
	else
		add_chunk(batch, CHANGE_PUT, chunk_key(ino, index), chunk);
}

void db_batch_change_chunk(struct db_batch *batch, struct key key, const struct chunk *before,
			   const struct chunk *after)
{
	struct chunk inserted = {0};
	if (before->count && chunk_difference(before, after, &inserted))
		add_chunk(batch, CHANGE_EXTENTS, key, &inserted);
	chunk_free(&inserted);
	db_batch_put_chunk(batch, key.ino, key.index, after);
}

void db_batch_put_usage(struct db_batch *batch, uint32_t segment, const struct segment_usage *usage)
{
	uint8_t bytes[SEGMENT_USAGE_BYTES];
	segment_usage_encode(usage, bytes);
	db_batch_put(batch, store_key(KEY_SEGMENT, segment), bytes, sizeof bytes);
}

void db_batch_put_state(struct db_batch *batch, const struct store_state *state)
{
	uint8_t bytes[STORE_STATE_BYTES];
	store_state_encode(state, bytes);
	db_batch_put(batch, store_key(KEY_STATE, 0), bytes, sizeof bytes);
}
