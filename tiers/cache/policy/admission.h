/* Whether a page that a tier lacks may enter it, and with what standing. */
#pragma once

#include "tiers/cache/policy/index.h"

enum cause {
	CAUSE_READ,
	CAUSE_SCAN,
	CAUSE_WRITE,
	CAUSE_BULK_WRITE,
	CAUSE_NEIGHBOUR,   /* came in the same frame as a page that was read */
	CAUSE_SECOND_COPY, /* was read, and DRAM has taken it */
	CAUSE_DEMOTION,	   /* is leaving DRAM without having had a hit there */
	CAUSE_PROMOTION,   /* has just had a hit in NVM */
	CAUSE_REUSE,	   /* has had hits in another tier */
	CAUSE_WARM,
	CAUSE_PIN,
};

enum filter {
	FILTER_NONE,
	FILTER_RECENT, /* 2Q: only keys among the last few that were evicted or turned away */
	FILTER_GHOSTS, /* only keys in the ghost list, while most newcomers are not read again */
	FILTER_STRICT, /* only keys in the ghost list */
};

struct arrival {
	enum cause cause;
	enum filter filter;
	bool drawn;	 /* the policy's probability came up */
	bool in_dram;	 /* DRAM has just taken it, and will hand it down */
	bool takes_room; /* room that is unused may be taken without that */
};

struct verdict {
	enum rank rank;
	struct ghost ghost;
	bool newcomer;
};

struct verdict admission_judge(struct cache_index *index, uint64_t key, struct arrival arrival);
/* Enters a key that was not refused. Needs count < capacity. */
void admission_enter(struct cache_index *index, uint32_t slot, uint64_t key,
		     struct verdict verdict);
/* For a key that was not refused but cannot enter now: it keeps its history. */
void admission_postpone(struct cache_index *index, uint64_t key, struct verdict verdict);
/* The same arrival, for a key that the tier turns out to hold. */
void admission_repeat(struct cache_index *index, uint32_t slot, enum cause cause);
