/*
 * A period is kept as counts per access and priced only when it is compared, so both sides are at
 * the same prices, and neither the offered load nor the queueing that it causes favours one. A
 * trial is compared with the mean of the periods on either side, which cancels a steady drift.
 */
#include "tiers/cache/policy/tuner.h"

#include <math.h>
#include <string.h>

#include "meta/util/mix.h"

static const double LADDER[] = {0.01, 0.2, 0.5, 1};

/* Temperatures and margins are shares of the cost of an access. */
static const double HOT = 0.01, COLD = 0.0005, COOLING = 0.9;
static const double SHIFT = 0.1, NOISE_DEVIATIONS = 3;
/* A copy that is not made saves at once and costs a miss later, perhaps after the trial. */
static const double LAZINESS_TOLL = 0.01;
/* An NVM write counts double: once for its time, once for its wear. */
static const double WEIGHTS[MOVE_COUNT] = {1, 1, 1, 2, 1};

static double cost(const struct period *period, const struct prices *prices)
{
	double ns = 0;
	for (enum move move = 0; move < MOVE_COUNT; move++)
		ns += period->moves[move] * prices->ns[move] * WEIGHTS[move];
	return ns;
}

/* The standard deviation that chance alone gives a period's cost. */
static double noise(const struct period *period, const struct prices *prices)
{
	double misses = MIN(period->moves[MOVE_BACKING_READ], 1);
	return sqrt((misses * (1 - misses) + 1 / period->reads) / period->reads) *
	       prices->ns[MOVE_BACKING_READ];
}

void tuner_start(struct tuner *tuner, const double eager[CHANCE_COUNT],
		 const double first[CHANCE_COUNT])
{
	*tuner = (struct tuner){.eager = eager, .temperature = HOT, .draws = tuner->draws};
	memcpy(tuner->settled, first, sizeof tuner->settled);
	memcpy(tuner->chances, first, sizeof tuner->chances);
}

bool tuner_is_searching(const struct tuner *tuner)
{
	return tuner->temperature > COLD;
}

static double draw(struct tuner *tuner)
{
	return mix_fraction(~tuner->draws++);
}

/* Moves one probability that matters to this workload by one rung. */
static void propose(struct tuner *tuner, unsigned drawn)
{
	enum chance chance;
	do
		chance = (enum chance)(draw(tuner) * CHANCE_COUNT);
	while (!(drawn >> chance & 1));
	size_t top = COUNT_OF(LADDER) - 1;
	size_t rung = 0;
	while (rung < top && LADDER[rung] < tuner->settled[chance] * 0.999)
		rung++;
	bool up = rung == 0 || (rung < top && draw(tuner) < 0.5);
	memcpy(tuner->trial, tuner->settled, sizeof tuner->trial);
	tuner->trial[chance] = LADDER[up ? rung + 1 : rung - 1];
}

static void judge(struct tuner *tuner, const struct period *after, const struct prices *prices)
{
	double settled = (cost(&tuner->before, prices) + cost(after, prices)) / 2;
	double loss = cost(&tuner->during, prices) / settled - 1;
	for (enum chance chance = 0; chance < CHANCE_COUNT; chance++)
		if (tuner->trial[chance] < tuner->settled[chance])
			loss += LAZINESS_TOLL + noise(after, prices) / settled;
	if (loss <= 0 || draw(tuner) < exp(-loss / tuner->temperature))
		memcpy(tuner->settled, tuner->trial, sizeof tuner->settled);
	tuner->temperature *= COOLING;
}

/* For a period under the settled choice. Starts the search again if the workload has shifted. */
static bool is_as_usual(struct tuner *tuner, const struct period *period,
			const struct prices *prices)
{
	struct period *usual = &tuner->usual;
	double change = cost(period, prices) - cost(usual, prices);
	if (usual->reads > 0 &&
	    fabs(change) <= SHIFT * cost(usual, prices) + NOISE_DEVIATIONS * noise(usual, prices)) {
		/* It follows only gains, so that many small losses add up to a shift. */
		for (enum move move = 0; move < MOVE_COUNT && change < 0; move++)
			usual->moves[move] += (period->moves[move] - usual->moves[move]) / 4;
		return true;
	}
	/* What is dearer now is a new working set, which eager copying brings in soonest. */
	if (usual->reads > 0 && change > 0)
		memcpy(tuner->settled, tuner->eager, sizeof tuner->settled);
	tuner->temperature = HOT;
	*usual = *period;
	return false;
}

void tuner_step(struct tuner *tuner, const struct period *period, const struct prices *prices)
{
	enum tuner_phase next = TUNER_WATCH;
	if (tuner->phase == TUNER_TRY) {
		tuner->during = *period;
		next = TUNER_CONFIRM;
	} else if (!is_as_usual(tuner, period, prices)) {
		next = TUNER_WATCH;
	} else if (tuner->phase == TUNER_CONFIRM) {
		judge(tuner, period, prices);
	} else if (tuner_is_searching(tuner) && period->drawn) {
		tuner->before = *period;
		propose(tuner, period->drawn);
		next = TUNER_TRY;
	} else {
		tuner->temperature *= COOLING;
	}
	tuner->phase = next;
	memcpy(tuner->chances, next == TUNER_TRY ? tuner->trial : tuner->settled,
	       sizeof tuner->chances);
}
