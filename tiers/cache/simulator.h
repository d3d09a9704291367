/* The daemon's own cache and policies, run on keys alone. One thread; the same input, the same
 * result. */
#pragma once

#include "tiers/cache/common/types.h"

struct simulator;

struct simulator_config {
	struct cache_options
		options;    /* from options_init; nvm_dwpd is ignored, as there is no clock */
	uint64_t nvm_bytes; /* of pages that the page tier holds; 0 for none */
	struct device_costs costs; /* all zero: those of TYPICAL_COSTS */
};

/* In pages. reads = dram_hits + nvm_hits + misses. */
struct simulator_result {
	uint64_t reads, writes;
	uint64_t dram_hits, nvm_hits, misses;
	uint64_t dram_writes,
		nvm_writes;    /* copies made into each tier; the log's are not counted */
	double dr, dw, nr, nw; /* in force at the end */
};

/* -ENOMEM if the tiers' directories, about 50 bytes a page, do not fit in memory. */
MUST_CHECK int simulator_create(const struct simulator_config *config, struct simulator **simulator,
				struct error *error);
void simulator_destroy(struct simulator *simulator);
/*
 * `block` is any number that names a 4 KiB page. A write makes the cached copies obsolete, and
 * offers the new one as the checkpointer would.
 */
void simulator_access(struct simulator *simulator, uint64_t block, bool is_write);
struct simulator_result simulator_result(struct simulator *simulator);
