#include "tools/advise/model/advice.h"

#include <stdlib.h>

#include "meta/format.h"
#include "tools/advise/model/replay.h"
#include "tools/common/cli.h"

/* A policy's lists mean little in a tier that simulates fewer blocks. */
enum { MIN_TIER_BLOCKS = 16 };

const char *ranking_name(enum ranking ranking)
{
	return ranking == BY_THROUGHPUT ? "throughput" : "throughput per dollar";
}

static uint64_t power_of_two_from(uint64_t bytes)
{
	uint64_t size = MIN_TIER_BLOCKS * PAGE_BYTES;
	while (size < bytes)
		size *= 2;
	return size;
}

/* The sum of prices can round to just above a budget that it equals. */
static bool is_affordable(const struct advice *advice, double dollars)
{
	return dollars <= advice->goal.budget * (1 + 1e-12);
}

/* Falling powers of two, from the first that holds the whole trace. Returns how many. */
static size_t list_sizes(const struct sample *sample, uint64_t limit, uint64_t sizes[GRID_SIZES])
{
	uint64_t smallest = sample->rate * MIN_TIER_BLOCKS * PAGE_BYTES;
	size_t count = 0;
	for (uint64_t size = MIN(limit, power_of_two_from(sample->footprint_bytes));
	     size >= smallest && count < GRID_SIZES; size /= 2)
		sizes[count++] = size;
	return count;
}

/* The sizes of one tier that fit beside the backing device, then 0. */
static size_t list_choices(const struct advice *advice, enum device_kind kind, double spent,
			   uint64_t sizes[GRID_SIZES + 1])
{
	const struct device *device = &advice->setup->devices[kind];
	uint64_t limit = UINT64_C(1) << 63;
	while (limit && !is_affordable(advice, spent + device_dollars(device, limit)))
		limit /= 2;
	size_t count = list_sizes(advice->sample, limit, sizes);
	sizes[count] = 0;
	return count + 1;
}

static int compare(double first, double second)
{
	return (first > second) - (first < second);
}

static int compare_ranks(const void *first, const void *second, void *context)
{
	const struct advice *advice = context;
	const struct setup *setup = advice->setup;
	double (*score)(const struct setup *, const struct hierarchy *) =
		advice->goal.ranking == BY_THROUGHPUT ? hierarchy_throughput
						      : hierarchy_throughput_per_dollar;
	int order = compare(score(setup, second), score(setup, first));
	return order ? order
		     : compare(hierarchy_dollars(setup, first), hierarchy_dollars(setup, second));
}

void advice_rank(struct advice *advice)
{
	const struct setup *setup = advice->setup;
	/* A larger backing device than the data needs costs more and is no faster. */
	struct hierarchy bare = {.backing_bytes =
					 power_of_two_from(MAX(advice->sample->footprint_bytes,
							       advice->goal.data_bytes))};
	double least = hierarchy_dollars(setup, &bare);
	if (!is_affordable(advice, least))
		cli_fail(EXIT_FAILURE,
			 "a budget of $%g is too small: the %s of %s that holds the data costs $%g",
			 advice->goal.budget, human_bytes((double)bare.backing_bytes).text,
			 setup->devices[setup->backing].label, least);

	uint64_t dram[GRID_SIZES + 1], nvm[GRID_SIZES + 1];
	size_t dram_count = list_choices(advice, DEVICE_DRAM, least, dram);
	size_t nvm_count = list_choices(advice, DEVICE_NVM, least, nvm);
	for (size_t i = 0; i < dram_count; i++) {
		for (size_t j = 0; j < nvm_count; j++) {
			struct hierarchy hierarchy = bare;
			hierarchy.dram_bytes = dram[i];
			hierarchy.nvm_bytes = nvm[j];
			if (is_affordable(advice, hierarchy_dollars(setup, &hierarchy)))
				advice->ranked[advice->count++] = hierarchy;
		}
	}
	replay_all(setup, advice->sample, advice->ranked, advice->count);
	qsort_r(advice->ranked, advice->count, sizeof *advice->ranked, compare_ranks, advice);
}

void advice_add_curves(struct advice *advice)
{
	uint64_t sizes[GRID_SIZES];
	size_t count = advice->curve_count = list_sizes(advice->sample, UINT64_MAX, sizes);
	for (size_t i = 0; i < count; i++)
		advice->dram_alone[i].dram_bytes = advice->nvm_alone[i].nvm_bytes = sizes[i];
	replay_all(advice->setup, advice->sample, advice->dram_alone, count);
	replay_all(advice->setup, advice->sample, advice->nvm_alone, count);
}
