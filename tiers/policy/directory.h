/*
 * Which key is in which slot of a tier, and in what order they leave. It holds no data and takes
 * no lock. Slots count from 1 and are the caller's to allocate.
 */
#pragma once

#include "tiers/policy/ghosts.h"

enum { NO_SLOT = 0, DIRECTORY_MAX_SLOTS = 1 << 30 };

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

struct directory_entry {
	uint64_t key;
	uint32_t chain, older, newer;
	uint32_t stamp; /* the directory's clock at its last use */
};

struct directory_mark {
	uint8_t list : 3;
	bool unread : 1;
	bool reused : 1;
	bool newcomer : 1; /* entered with no history, and has had no hit since */
};

struct directory;

struct replacement {
	/* Optional. Only start may fail, with -ENOMEM, and then changes nothing. */
	int (*start)(struct directory *directory);
	/* Puts an entry that is on no list on one. */
	void (*insert)(struct directory *directory, uint32_t slot, struct ghost ghost, bool proven);
	void (*touch)(struct directory *directory, uint32_t slot);
	/* Optional: the oldest of the lowest list otherwise. May return NO_SLOT to mean that. */
	uint32_t (*victim)(struct directory *directory);
};

struct directory {
	const struct replacement *replacement;
	void *state;   /* the replacement's; one allocation */
	double window; /* the size it wants for LIST_WINDOW */
	uint32_t capacity, count, clock;
	struct directory_entry *entries;
	struct directory_mark *marks;
	uint32_t *buckets, bucket_count;
	struct {
		uint32_t oldest, newest, count;
	} lists[LIST_COUNT];
	struct ghosts ghosts;
	double newcomers, returns; /* lately: keys with no history, and those that came back soon */
};

MUST_CHECK int directory_init(struct directory *directory, uint32_t slots, uint32_t capacity,
			      const struct replacement *replacement);
void directory_free(struct directory *directory);
MUST_CHECK int directory_set_replacement(struct directory *directory,
					 const struct replacement *replacement);

uint32_t directory_find(const struct directory *directory, uint64_t key);
void directory_touch(struct directory *directory, uint32_t slot);
/* Needs count < capacity. */
void directory_insert(struct directory *directory, uint32_t slot, uint64_t key, enum rank rank,
		      struct ghost ghost);
void directory_remove(struct directory *directory, uint32_t slot);
/* Removes the least wanted entry, whose key and mark stay readable. NO_SLOT if all are pinned. */
uint32_t directory_evict(struct directory *directory);
enum rank directory_rank(const struct directory *directory, uint32_t slot);
void directory_set_rank(struct directory *directory, uint32_t slot, enum rank rank);
/* Whether `more` pins would still leave the tier an eighth to work with. */
bool directory_can_pin(const struct directory *directory, uint32_t more);
/* Every slot in use, least wanted first. The caller frees it. */
uint32_t *directory_order(const struct directory *directory);

/* For replacement algorithms. Both make the entry the newest of the list. */
void directory_link(struct directory *directory, uint32_t slot, enum list list);
void directory_move(struct directory *directory, uint32_t slot, enum list list);

static inline uint32_t directory_unpinned_capacity(const struct directory *directory)
{
	return directory->capacity - MIN(directory->capacity, directory->lists[LIST_PINNED].count);
}

/* Whether a key could enter without costing anything that has proved useful. */
static inline bool directory_has_slack(const struct directory *directory)
{
	return directory->count < directory->capacity || directory->lists[LIST_SPARE].count;
}

static inline uint32_t directory_main_oldest(const struct directory *directory)
{
	uint32_t slot = directory->lists[LIST_PROBATION].oldest;
	return slot ? slot : directory->lists[LIST_PROTECTED].oldest;
}

/* Whether a key last used at `stamp` has waited less than the oldest page outside the window. */
static inline bool directory_reused_in_time(const struct directory *directory, uint32_t stamp)
{
	uint32_t oldest = directory_main_oldest(directory);
	return !oldest ||
	       directory->clock - stamp < directory->clock - directory->entries[oldest].stamp;
}
