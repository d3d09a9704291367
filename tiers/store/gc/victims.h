/* Chooses the segments to clean. */
#pragma once

#include "tiers/store/gc/private.h"

struct choice {
	uint32_t before; /* only those with a lower number */
	bool is_greedy;	 /* the emptiest first, down to the least that is worth the work */
	bool retries;	 /* those that held damage too */
};

/* Some of the best, from worst to best. Each item's low half is a segment's number. */
MUST_CHECK int victims_choose(struct gc *gc, struct choice choice, struct numbers *victims);
/* One that is marked SEGMENT_HASTY and can be written again, or 0. */
MUST_CHECK int victims_find_hasty(struct gc *gc, uint32_t *number);
