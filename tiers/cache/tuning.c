#include "tiers/cache/tuning.h"

#include <string.h>

#include "meta/util/mix.h"

enum { SHORTEST_PERIOD = 4096, LONGEST_PERIOD = 1 << 22 /* pages read */ };

void tuning_init(struct tuning *tuning, const struct cache_config *config)
{
	struct device_costs costs = config->simulated ? *config->simulated : TYPICAL_COSTS;
	*tuning = (struct tuning){.counters = config->counters,
				  .prices.ns = {[MOVE_DRAM_READ] = costs.dram_read_ns,
						[MOVE_DRAM_WRITE] = costs.dram_write_ns,
						[MOVE_NVM_READ] = costs.nvm_read_ns,
						[MOVE_NVM_WRITE] = costs.nvm_write_ns,
						[MOVE_BACKING_READ] = costs.backing_read_ns},
				  .lock = PTHREAD_MUTEX_INITIALIZER};
}

static uint64_t pages_read(const struct counters *counters)
{
	return counters->dram_hits + counters->dram_misses;
}

/* Ends one period and begins the next, which is long enough for the caches to show a change. */
static struct period turn_period(struct tuning *tuning)
{
	const struct counters *counters = tuning->counters;
	uint64_t reads = pages_read(counters);
	uint64_t moves[MOVE_COUNT] = {[MOVE_DRAM_READ] = counters->dram_hits,
				      [MOVE_DRAM_WRITE] = counters->dram_written_bytes / PAGE_BYTES,
				      [MOVE_NVM_READ] = counters->pages_hits,
				      [MOVE_NVM_WRITE] = counters->pages_written_bytes / PAGE_BYTES,
				      [MOVE_BACKING_READ] = counters->pages_misses};
	struct period period = {.reads = (double)MAX(reads - tuning->reads, 1),
				.drawn = atomic_exchange(&tuning->drawn, 0)};
	for (enum move move = 0; move < MOVE_COUNT; move++)
		period.moves[move] = (double)(moves[move] - tuning->moves[move]) / period.reads;
	memcpy(tuning->moves, moves, sizeof moves);
	tuning->reads = reads;
	uint64_t held = (counters->dram_used_bytes + counters->pages_used_bytes) / PAGE_BYTES;
	tuning->period_end = reads + MAX(SHORTEST_PERIOD, MIN(held, LONGEST_PERIOD));
	return period;
}

static void follow_tuner(struct tuning *tuning)
{
	for (enum chance chance = 0; chance < CHANCE_COUNT; chance++)
		if (!tuning->fixed[chance])
			tuning->chances[chance] = tuning->tuner.chances[chance];
	tuning->searching = tuning->policy->tuned && tuner_is_searching(&tuning->tuner);
}

void tuning_configure(struct tuning *tuning, const struct cache_options *options)
{
	const struct policy *policy = policy_of(options->policy);
	const double given[CHANCE_COUNT] = {options->dr, options->dw, options->nr, options->nw};
	double saved[CHANCE_COUNT];
	bool resumes = policy->tuned && page_tier_recall(tuning->pages, saved);

	pthread_mutex_lock(&tuning->lock);
	for (enum chance chance = 0; chance < CHANCE_COUNT; chance++) {
		tuning->fixed[chance] = given[chance] >= 0;
		if (given[chance] >= 0)
			tuning->chances[chance] = given[chance];
	}
	tuning->policy = policy;
	tuning->filters = options->nvm_admission;
	tuner_start(&tuning->tuner, policy->chances, resumes ? saved : policy->chances);
	follow_tuner(tuning);
	turn_period(tuning);
	pthread_mutex_unlock(&tuning->lock);
}

struct arrival tuning_arrive(struct tuning *tuning, enum chance chance, enum cause cause)
{
	const struct policy *policy = tuning->policy;
	double probability = tuning->chances[chance];
	struct arrival arrival = {
		.cause = cause,
		.filter = policy->dram_filter,
		.drawn = probability >= 1 ||
			 (probability > 0 && mix_fraction(tuning->draws++) < probability),
		.takes_room = policy->tuned && !tuning->fixed[chance]};
	if (chance == CHANCE_NR || chance == CHANCE_NW)
		arrival.filter =
			tuning->filters && !policy->takes_everything ? FILTER_GHOSTS : FILTER_NONE;
	if (arrival.takes_room && !(tuning->drawn >> chance & 1))
		tuning->drawn |= 1U << chance;
	return arrival;
}

void tuning_tick(struct tuning *tuning)
{
	if (pages_read(tuning->counters) < tuning->period_end ||
	    pthread_mutex_trylock(&tuning->lock))
		return;
	if (pages_read(tuning->counters) >= tuning->period_end) {
		struct period period = turn_period(tuning);
		if (tuning->policy->tuned) {
			tuner_step(&tuning->tuner, &period, &tuning->prices);
			follow_tuner(tuning);
			page_tier_remember(tuning->pages, tuning->tuner.settled);
		}
	}
	pthread_mutex_unlock(&tuning->lock);
}
