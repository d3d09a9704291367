/* Lersch et al.'s 2Q: a page is served from NVM, and copied only if its key was noted just now. */
#include "tiers/cache/policy/policy.h"

const struct policy policy_2q = {
	.dram = &replacement_lru,
	.nvm = &replacement_lru,
	.chances = {[CHANCE_DR] = 1, [CHANCE_NR] = 1, [CHANCE_NW] = 1},
	.dram_filter = FILTER_RECENT,
	.resists_streams = true,
};
