#include "fs/control/protocol.h"
#include "meta/format.h"
#include "tools/advise/output/output.h"

static json_t *whole(uint64_t number)
{
	return json_integer((json_int_t)MIN(number, INT64_MAX));
}

static json_t *tier_json(uint64_t bytes, uint64_t hits, uint64_t misses, uint64_t copies)
{
	return json_pack("{so so so sf so so}", "capacity_bytes", whole(bytes), "hits", whole(hits),
			 "misses", whole(misses), "hit_ratio",
			 hits ? (double)hits / (double)(hits + misses) : 0.0, "writes",
			 whole(copies), "written_bytes", whole(copies * PAGE_BYTES));
}

static void add_outcome(json_t *object, const struct setup *setup,
			const struct hierarchy *hierarchy)
{
	const struct simulator_result *counts = &hierarchy->counts;
	json_t *outcome = json_pack(
		"{sf so so so sf so so s{sf sf sf sf}}", "hit_ratio",
		hierarchy_hit_ratio(hierarchy), "hits", whole(counts->dram_hits + counts->nvm_hits),
		"misses", whole(counts->misses), "nvm_writes", whole(counts->nvm_writes),
		"throughput", hierarchy_throughput(setup, hierarchy), "dram",
		tier_json(hierarchy->dram_bytes, counts->dram_hits,
			  counts->nvm_hits + counts->misses, counts->dram_writes),
		"nvm",
		tier_json(hierarchy->nvm_bytes, counts->nvm_hits, counts->misses,
			  counts->nvm_writes),
		"probabilities", "dr", counts->dr, "dw", counts->dw, "nr", counts->nr, "nw",
		counts->nw);
	json_object_update_new(object, outcome);
}

static json_t *input_json(const char *trace, const struct setup *setup, struct trace_totals totals)
{
	json_t *devices = json_object();
	for (enum device_kind kind = 0; kind < DEVICE_KINDS; kind++) {
		const double *values = setup->devices[kind].values;
		json_object_set_new(devices, setup->devices[kind].name,
				    json_pack("{sf sf sf sf}", "dollars_per_gib", values[PRICE],
					      "read_latency_ns", values[READ_LATENCY],
					      "write_latency_ns", values[WRITE_LATENCY],
					      "bytes_per_second", values[BANDWIDTH]));
	}
	return json_pack("{so ss so so so so ss so}", "trace", control_text(trace), "policy",
			 policy_name(setup->cache.policy), "accesses",
			 whole(totals.reads + totals.writes), "reads", whole(totals.reads),
			 "writes", whole(totals.writes), "ignored_requests", whole(totals.ignored),
			 "backing", setup->devices[setup->backing].name, "devices", devices);
}

static void print_object(json_t *object)
{
	json_dumpf(object, stdout, JSON_REAL_PRECISION(12) | JSON_INDENT(2));
	putchar('\n');
	json_decref(object);
}

void print_simulation_json(const struct simulation *simulation)
{
	json_t *object = input_json(simulation->trace, simulation->setup, simulation->totals);
	add_outcome(object, simulation->setup, &simulation->hierarchy);
	print_object(object);
}

static json_t *hierarchy_json(const struct advice *advice, size_t index)
{
	const struct setup *setup = advice->setup;
	const struct hierarchy *hierarchy = &advice->ranked[index];
	json_t *row =
		json_pack("{so so so so sf sf ss}", "rank", whole(index + 1), "dram_bytes",
			  whole(hierarchy->dram_bytes), "nvm_bytes", whole(hierarchy->nvm_bytes),
			  "backing_bytes", whole(hierarchy->backing_bytes), "cost",
			  hierarchy_dollars(setup, hierarchy), "throughput_per_dollar",
			  hierarchy_throughput_per_dollar(setup, hierarchy), "mount_options",
			  mount_options(setup, hierarchy).text);
	add_outcome(row, setup, hierarchy);
	return row;
}

void print_advice_json(const struct advice *advice)
{
	const struct setup *setup = advice->setup;
	json_t *rows = json_array(), *frontier_rows = json_array();
	for (size_t i = 0; i < advice->count; i++)
		json_array_append_new(rows, hierarchy_json(advice, i));
	struct selection frontier = find_frontier(advice);
	for (size_t i = 0; i < frontier.count; i++)
		json_array_append_new(frontier_rows, hierarchy_json(advice, frontier.items[i]));
	json_t *object = input_json(advice->trace, setup, advice->sample->totals);
	json_object_update_new(object,
			       json_pack("{so so sf ss so so so}", "footprint_bytes",
					 whole(advice->sample->footprint_bytes), "sampled_one_in",
					 whole(advice->sample->rate), "budget", advice->goal.budget,
					 "ranked_by", ranking_name(advice->goal.ranking), "knee",
					 hierarchy_json(advice, find_knee(advice)), "frontier",
					 frontier_rows, "hierarchies", rows));
	print_object(object);
}
