/* Keys that were evicted or turned away, at 8 bytes each. The oldest are forgotten first. */
#pragma once

#include "meta/util/base.h"

struct ghosts {
	struct ghost_set *sets;
	uint32_t set_count;
	uint32_t granule; /* ghosts that share one value of `order` */
	uint64_t noted;
};

struct ghost {
	bool found;
	uint32_t stamp;
	uint64_t age; /* about how many were noted after it */
};

MUST_CHECK int ghosts_init(struct ghosts *ghosts, uint64_t count);
void ghosts_free(struct ghosts *ghosts);
void ghosts_note(struct ghosts *ghosts, uint64_t key, uint32_t stamp);
/* Finds and forgets. Wrong about one unknown key in 8,000. */
struct ghost ghosts_take(struct ghosts *ghosts, uint64_t key);
