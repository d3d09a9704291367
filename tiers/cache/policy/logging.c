/* Dulong et al.'s logging design: NVM holds only the log, and reads are cached in DRAM. */
#include "tiers/cache/policy/policy.h"

const struct policy policy_logging = {
	.dram = &replacement_lru,
	.chances = {[CHANCE_DR] = 1, [CHANCE_DW] = 1},
	.resists_streams = true,
};
