#include "tools/advise/model/model.h"

#include <stdlib.h>

#include "tools/common/cli.h"

static struct device_costs costs_of(const struct setup *setup)
{
	const struct device *dram = &setup->devices[DEVICE_DRAM];
	const struct device *nvm = &setup->devices[DEVICE_NVM];
	return (struct device_costs){
		.dram_read_ns = device_read_ns(dram),
		.dram_write_ns = device_write_ns(dram),
		.nvm_read_ns = device_read_ns(nvm),
		.nvm_write_ns = device_write_ns(nvm),
		.backing_read_ns = device_read_ns(&setup->devices[setup->backing]),
	};
}

struct simulator *hierarchy_simulator(const struct setup *setup, const struct hierarchy *hierarchy,
				      uint64_t shrink)
{
	struct simulator_config config = {
		.options = setup->cache,
		.nvm_bytes = hierarchy->nvm_bytes / shrink,
		.costs = costs_of(setup),
	};
	config.options.dram = hierarchy->dram_bytes / shrink;
	struct simulator *simulator = NULL;
	struct error error;
	if (simulator_create(&config, &simulator, &error))
		cli_fail(EXIT_FAILURE, "%s", error.text);
	return simulator;
}

double hierarchy_dollars(const struct setup *setup, const struct hierarchy *hierarchy)
{
	return device_dollars(&setup->devices[DEVICE_DRAM], hierarchy->dram_bytes) +
	       device_dollars(&setup->devices[DEVICE_NVM], hierarchy->nvm_bytes) +
	       device_dollars(&setup->devices[setup->backing], hierarchy->backing_bytes);
}

double hierarchy_throughput(const struct setup *setup, const struct hierarchy *hierarchy)
{
	const struct simulator_result *counts = &hierarchy->counts;
	struct device_costs costs = costs_of(setup);
	const struct device *backing = &setup->devices[setup->backing];
	/* A write waits for the log. Checkpoints are batched, so they pay no latency. */
	double log_ns = hierarchy->nvm_bytes ? costs.nvm_write_ns : device_write_ns(backing);
	double ns = (double)counts->dram_hits * costs.dram_read_ns +
		    (double)counts->nvm_hits * costs.nvm_read_ns +
		    (double)counts->misses * costs.backing_read_ns +
		    (double)counts->dram_writes * costs.dram_write_ns +
		    (double)counts->nvm_writes * costs.nvm_write_ns +
		    (double)counts->writes * (log_ns + device_transfer_ns(backing));
	return (double)(counts->reads + counts->writes) * (double)SECOND / ns;
}

double hierarchy_throughput_per_dollar(const struct setup *setup, const struct hierarchy *hierarchy)
{
	return hierarchy_throughput(setup, hierarchy) / hierarchy_dollars(setup, hierarchy);
}

double share_of_reads(const struct hierarchy *hierarchy, uint64_t part)
{
	return hierarchy->counts.reads ? (double)part / (double)hierarchy->counts.reads : 0;
}

double hierarchy_hit_ratio(const struct hierarchy *hierarchy)
{
	return share_of_reads(hierarchy, hierarchy->counts.dram_hits + hierarchy->counts.nvm_hits);
}
