/*
 * Chunk records that reads have just fetched, since asking RocksDB costs more than the rest of a
 * cached read. Each counts only in the view it was read through, so none is ever stale.
 */
#pragma once

#include "meta/records.h"
#include "tiers/stats/counters.h"

struct extent_cache;

/* The part of meta_cache for each. That is only a limit and may exceed the machine; this is
 * allocated. */
static inline uint64_t extent_cache_share(uint64_t meta_cache)
{
	return MIN(meta_cache / 16, 64 * MIB);
}

struct extent_cache *extent_cache_create(uint64_t bytes, struct counters *counters);
void extent_cache_destroy(struct extent_cache *cache);

/* As db_get_chunk. `view_number` is not 0, and stands for this snapshot alone. Thread-safe. */
MUST_CHECK int extent_cache_get(struct extent_cache *cache, const struct db_snapshot *snapshot,
				uint64_t view_number, struct key key, struct chunk *chunk);
/* Says what the record is in that view, which no other thread may be reading. Length 0: none. */
void extent_cache_put(struct extent_cache *cache, uint64_t view_number, struct key key,
		      const uint8_t *record, size_t length);
