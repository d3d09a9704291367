/* From a hierarchy's sizes to its simulator, and from what that counted to speed and cost. */
#pragma once

#include "tiers/cache/simulator.h"
#include "tools/advise/input/prices/devices.h"

/* What every hierarchy of one run shares. */
struct setup {
	struct device devices[DEVICE_KINDS];
	enum device_kind backing;
	struct cache_options cache;
};

struct hierarchy {
	uint64_t dram_bytes, nvm_bytes, backing_bytes;
	struct simulator_result counts;
};

/* The tiers are `shrink` times smaller than the hierarchy's. Errors exit. */
struct simulator *hierarchy_simulator(const struct setup *setup, const struct hierarchy *hierarchy,
				      uint64_t shrink);
double hierarchy_dollars(const struct setup *setup, const struct hierarchy *hierarchy);
/* Blocks a second, one at a time, counting only the devices' time. */
double hierarchy_throughput(const struct setup *setup, const struct hierarchy *hierarchy);
double hierarchy_throughput_per_dollar(const struct setup *setup,
				       const struct hierarchy *hierarchy);
/* Of reads; 0 if there were none. */
double share_of_reads(const struct hierarchy *hierarchy, uint64_t part);
double hierarchy_hit_ratio(const struct hierarchy *hierarchy);
