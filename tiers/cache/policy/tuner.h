/* Anneals the four probabilities, one period of accesses at a time. It takes no lock. */
#pragma once

#include "tiers/cache/policy/policy.h"
#include "tiers/cache/policy/prices.h"

/* What happened in one period. */
struct period {
	double moves[MOVE_COUNT]; /* per page read */
	double reads;
	unsigned drawn; /* a bit for each probability that was consulted and is not fixed */
};

enum tuner_phase { TUNER_WATCH, TUNER_TRY, TUNER_CONFIRM };

struct tuner {
	double settled[CHANCE_COUNT]; /* the choice so far */
	double chances[CHANCE_COUNT]; /* for the period under way */
	double trial[CHANCE_COUNT];
	const double *eager; /* where each search starts */
	double temperature;
	enum tuner_phase phase;
	struct period before, during; /* the trial */
	struct period usual;	      /* under the settled choice; no reads if not known yet */
	uint64_t draws;
};

void tuner_start(struct tuner *tuner, const double eager[CHANCE_COUNT],
		 const double first[CHANCE_COUNT]);
/* Judges the period that has just ended, and sets `chances` for the next. */
void tuner_step(struct tuner *tuner, const struct period *period, const struct prices *prices);
bool tuner_is_searching(const struct tuner *tuner);
