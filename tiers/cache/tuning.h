/* The policy and the probabilities in force, and the periods that feed the tuner. Thread-safe. */
#pragma once

#include <pthread.h>

#include "tiers/cache/nvm/page_tier.h"
#include "tiers/cache/policy/tuner.h"

struct tuning {
	const struct counters *counters;
	struct page_tier *pages; /* keeps the settled choice across restarts */
	struct prices prices;
	_Atomic uint64_t draws;
	atomic_uint drawn;

	pthread_mutex_t lock; /* changes to all below */
	const struct policy *_Atomic policy;
	_Atomic double chances[CHANCE_COUNT];
	atomic_bool fixed[CHANCE_COUNT]; /* by an option */
	atomic_bool filters;		 /* nvm_admission */
	atomic_bool searching;
	_Atomic uint64_t period_end;	   /* in pages read */
	uint64_t reads, moves[MOVE_COUNT]; /* when the period began */
	struct tuner tuner;
};

void tuning_init(struct tuning *tuning, const struct cache_config *config);
void tuning_configure(struct tuning *tuning, const struct cache_options *options);
/* Draws for one copy. */
struct arrival tuning_arrive(struct tuning *tuning, enum chance chance, enum cause cause);
/* After a read has been counted. */
void tuning_tick(struct tuning *tuning);
