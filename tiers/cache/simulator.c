#include "tiers/cache/simulator.h"

#include <stdlib.h>

#include "meta/util/mix.h"
#include "tiers/cache/cache.h"
#include "tiers/cache/common/keys.h"

struct simulator {
	struct cache *cache;
	struct counters counters;
	struct device_costs costs;
	uint64_t writes;
};

int simulator_create(const struct simulator_config *config, struct simulator **created,
		     struct error *error)
{
	struct simulator *simulator = must_calloc(1, sizeof *simulator);
	simulator->costs = config->costs.backing_read_ns > 0 ? config->costs : TYPICAL_COSTS;
	struct cache_config cache = {.options = config->options,
				     .counters = &simulator->counters,
				     .regions = {{.length = config->nvm_bytes}},
				     .region_count = 1,
				     .manual = true,
				     .simulated = &simulator->costs};
	cache.options.nvm_dwpd = 0;
	int result = cache_open(&cache, &simulator->cache, error);
	if (result)
		free(simulator);
	else
		*created = simulator;
	return result;
}

void simulator_destroy(struct simulator *simulator)
{
	cache_close(simulator->cache);
	free(simulator);
}

void simulator_access(struct simulator *simulator, uint64_t block, bool is_write)
{
	static uint8_t *const nowhere[FRAME_PAGES];
	struct frame_ref frame = {.id = mix(block) >> KEY_PART_BITS,
				  .stored_length = FRAME_HEADER_BYTES + PAGE_BYTES,
				  .raw_length = PAGE_BYTES};
	simulator->writes += is_write;
	if (is_write)
		cache_drop(simulator->cache, &frame, 1);
	else if (cache_get(simulator->cache, &frame, 1, 0, nowhere))
		return;
	cache_offer(simulator->cache, &(struct cache_offer){.frame = &frame,
							    .pages = 1,
							    .flags = is_write ? CACHE_WRITTEN : 0});
}

struct simulator_result simulator_result(struct simulator *simulator)
{
	const struct counters *counters = &simulator->counters;
	struct cache_status status = cache_status(simulator->cache);
	return (struct simulator_result){.reads = counters->dram_hits + counters->dram_misses,
					 .writes = simulator->writes,
					 .dram_hits = counters->dram_hits,
					 .nvm_hits = counters->pages_hits,
					 .misses = counters->pages_misses,
					 .dram_writes = counters->dram_written_bytes / PAGE_BYTES,
					 .nvm_writes = counters->pages_written_bytes / PAGE_BYTES,
					 .dr = status.dr,
					 .dw = status.dw,
					 .nr = status.nr,
					 .nw = status.nw};
}
