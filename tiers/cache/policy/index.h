/*
 * Which key is in which slot of a tier, and in what order they leave. It holds no data and takes
 * no lock. Slots count from 1 and are the caller's to allocate.
 */
#pragma once

#include "tiers/cache/policy/ghosts.h"

enum { NO_SLOT = 0, INDEX_MAX_SLOTS = 1 << 30 };

/* From first evicted to never. The three in the middle are the replacement algorithm's. */
enum list { LIST_SPARE, LIST_WINDOW, LIST_PROBATION, LIST_PROTECTED, LIST_PINNED, LIST_COUNT };

/* The standing with which a key enters. */
enum rank {
	RANK_REFUSED,
	RANK_UNREAD,  /* nobody has asked for it: it only fills room that would be empty */
	RANK_SCANNED, /* likewise, but a scan has read it */
	RANK_NEW,
	RANK_PROVEN, /* known to be wanted again */
	RANK_PINNED,
};

struct index_entry {
	uint64_t key;
	uint32_t chain, older, newer;
	uint32_t stamp; /* the index's clock at its last use */
};

struct index_mark {
	uint8_t list : 3;
	bool unread : 1;
	bool reused : 1;
	bool newcomer : 1; /* entered with no history, and has had no hit since */
};

struct cache_index;

struct replacement {
	/* Optional. Only start may fail, with -ENOMEM, and then changes nothing. */
	int (*start)(struct cache_index *index);
	/* Puts an entry that is on no list on one. */
	void (*insert)(struct cache_index *index, uint32_t slot, struct ghost ghost, bool proven);
	void (*touch)(struct cache_index *index, uint32_t slot);
	/* Optional: the oldest of the lowest list otherwise. May return NO_SLOT to mean that. */
	uint32_t (*victim)(struct cache_index *index);
};

struct cache_index {
	const struct replacement *replacement;
	void *state;   /* the replacement's; one allocation */
	double window; /* the size it wants for LIST_WINDOW */
	uint32_t capacity, count, clock;
	struct index_entry *entries;
	struct index_mark *marks;
	uint32_t *buckets, bucket_count;
	struct {
		uint32_t oldest, newest, count;
	} lists[LIST_COUNT];
	struct ghosts ghosts;
	double newcomers, returns; /* lately: keys with no history, and those that came back soon */
};

MUST_CHECK int index_init(struct cache_index *index, uint32_t slots, uint32_t capacity,
			  const struct replacement *replacement);
void index_free(struct cache_index *index);
MUST_CHECK int index_set_replacement(struct cache_index *index,
				     const struct replacement *replacement);

uint32_t index_find(const struct cache_index *index, uint64_t key);
void index_touch(struct cache_index *index, uint32_t slot);
/* Needs count < capacity. */
void index_insert(struct cache_index *index, uint32_t slot, uint64_t key, enum rank rank,
		  struct ghost ghost);
void index_remove(struct cache_index *index, uint32_t slot);
/* Removes the least wanted entry, whose key and mark stay readable. NO_SLOT if all are pinned. */
uint32_t index_evict(struct cache_index *index);
enum rank index_rank(const struct cache_index *index, uint32_t slot);
void index_set_rank(struct cache_index *index, uint32_t slot, enum rank rank);
/* Whether `more` pins would still leave the tier an eighth to work with. */
bool index_can_pin(const struct cache_index *index, uint32_t more);
/* Every slot in use, least wanted first. The caller frees it. */
uint32_t *index_order(const struct cache_index *index);

/* For replacement algorithms. Both make the entry the newest of the list. */
void index_link(struct cache_index *index, uint32_t slot, enum list list);
void index_move(struct cache_index *index, uint32_t slot, enum list list);

static inline uint32_t index_unpinned_capacity(const struct cache_index *index)
{
	return index->capacity - MIN(index->capacity, index->lists[LIST_PINNED].count);
}

/* Whether a key could enter without costing anything that has proved useful. */
static inline bool index_has_slack(const struct cache_index *index)
{
	return index->count < index->capacity || index->lists[LIST_SPARE].count;
}

static inline uint32_t index_main_oldest(const struct cache_index *index)
{
	uint32_t slot = index->lists[LIST_PROBATION].oldest;
	return slot ? slot : index->lists[LIST_PROTECTED].oldest;
}

/* Whether a key last used at `stamp` has waited less than the oldest page outside the window. */
static inline bool index_reused_in_time(const struct cache_index *index, uint32_t stamp)
{
	uint32_t oldest = index_main_oldest(index);
	return !oldest || index->clock - stamp < index->clock - index->entries[oldest].stamp;
}
