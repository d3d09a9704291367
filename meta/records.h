/* Typed reads of the database. Each returns -ENOENT if the record is not there. */
#pragma once

#include "meta/chunk.h"
#include "meta/db.h"

static inline struct key inode_key(uint64_t ino)
{
	return (struct key){ino, KEY_INODE, 0};
}

static inline struct key chunk_key(uint64_t ino, uint64_t index)
{
	return (struct key){ino, KEY_CHUNK, index};
}

static inline struct key reservation_key(uint64_t ino, uint64_t end_page)
{
	return (struct key){ino, KEY_RESERVATION, end_page};
}

/* No record of the inode lies beyond it. */
static inline struct key last_key_of(uint64_t ino)
{
	return reservation_key(ino, UINT64_MAX);
}

static inline struct key store_key(enum key_kind kind, uint64_t index)
{
	return (struct key){STORE_INO, kind, index};
}

/* Visitors that decode into their context. */
record_visitor visit_inode, visit_entry, visit_chunk;

MUST_CHECK int db_get_inode(const struct db_snapshot *snapshot, uint64_t ino, struct inode *inode);
/* A missing chunk is an empty one. */
MUST_CHECK int db_get_chunk(const struct db_snapshot *snapshot, uint64_t ino, uint64_t index,
			    struct chunk *chunk);
MUST_CHECK int db_get_usage(const struct db_snapshot *snapshot, uint32_t segment,
			    struct segment_usage *usage);
MUST_CHECK int db_get_state(struct db *db, struct store_state *state, struct error *error);
/* Visits every record of one kind under an inode. */
MUST_CHECK int db_scan_kind(const struct db_snapshot *snapshot, uint64_t ino, enum key_kind kind,
			    record_visitor *visit, void *context);

/* A bit for each of the pages that lies in the chunk. */
uint32_t chunk_mask_of(struct pages pages, uint64_t index);
/* Adds to `count` those of some pages that hold data. */
MUST_CHECK int db_count_pages(const struct db_snapshot *snapshot, uint64_t ino, struct pages within,
			      uint64_t *count);

void db_batch_put_inode(struct db_batch *batch, uint64_t ino, const struct inode *inode);
/* Deletes the record of an empty chunk. */
void db_batch_put_chunk(struct db_batch *batch, uint64_t ino, uint64_t index,
			const struct chunk *chunk);
/* The same, and lets the backing keep only what is new. */
void db_batch_change_chunk(struct db_batch *batch, struct key key, const struct chunk *before,
			   const struct chunk *after);
void db_batch_put_usage(struct db_batch *batch, uint32_t segment,
			const struct segment_usage *usage);
void db_batch_put_state(struct db_batch *batch, const struct store_state *state);
