/*
 * The space that a store keeps for itself on the disks under it, in a ballast on each. Work that
 * writes there first borrows what it needs, and reserve_refit takes back what is left. A read-only
 * store changes nothing. Thread-safe.
 */
#pragma once

#include "tiers/io/ballast.h"
#include "tiers/store/common/env.h"
#include "tiers/store/home/layout.h"

struct reserve;

struct reserve *reserve_create(const struct store_env *env, const struct home *home);
void reserve_destroy(struct reserve *reserve);

struct reserve_room {
	struct ballast_room home, backing;
	bool is_one_disk; /* and they are the same */
};
struct reserve_room reserve_measure(struct reserve *reserve);

/* What to hold, by what it is for. */
struct reserve_plan {
	uint64_t database, history, segments;
	uint64_t compaction; /* of the first, what RocksDB is using now */
};
void reserve_refit(struct reserve *reserve, struct reserve_plan plan);
/* Holds more for segments at once. False if the disk does not plainly have it. */
bool reserve_grow(struct reserve *reserve, uint64_t bytes);

/* Never from what is held for metadata, without which nothing could be deleted. */
void reserve_lend_to_segments(struct reserve *reserve, uint64_t bytes);
/* So much to each copy of it, with a little more for the small files around them. */
void reserve_lend_to_metadata(struct reserve *reserve, uint64_t bytes);
/* A write has failed for lack of space, whatever the disks say that they have. */
void reserve_note_refusal(struct reserve *reserve);
/* Notes that, and lends much more to the metadata. */
void reserve_lend_generously(struct reserve *reserve);
