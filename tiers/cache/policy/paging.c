/* Dulong et al.'s paging design: no DRAM cache, and every page that is touched enters NVM. */
#include "tiers/cache/policy/policy.h"

const struct policy policy_paging = {
	.nvm = &replacement_lru,
	.chances = {[CHANCE_NR] = 1, [CHANCE_NW] = 1},
	.takes_everything = true,
};
