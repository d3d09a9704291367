/*
 * Chunk records that reads have just fetched, since asking RocksDB costs more than the rest of a
 * cached read. Each counts only in the view it was read through, so none is ever stale.
 */
#pragma once

#include "tiers/store/view.h"

struct chunk_memo;

/* Its part of meta_cache. That is only a limit and may exceed the machine; this is allocated. */
static inline uint64_t chunk_memo_share(uint64_t meta_cache)
{
	return MIN(meta_cache / 16, 64 * MIB);
}

struct chunk_memo *chunk_memo_create(uint64_t bytes);
void chunk_memo_destroy(struct chunk_memo *memo);

/* As db_get_chunk on the view's snapshot. Thread-safe. */
MUST_CHECK int view_get_chunk(const struct view *view, uint64_t ino, uint64_t index,
			      struct chunk *chunk);
