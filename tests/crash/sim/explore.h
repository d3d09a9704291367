/* Runs a workload once, then crashes it wherever its trace allows and judges each recovery. */
#pragma once

#include "meta/util/base.h"

struct tally {
	uint64_t power_losses, kills;
	uint64_t in_recovery; /* of those, the ones that followed an earlier crash */
	uint64_t faults;
	uint64_t page_hits; /* reads of recovered trees that the page tier served */
};

/* Both die on the first broken promise. Crashes at every persistence point. */
void explore_crashes(uint64_t seed, unsigned steps, struct tally *tally);
/* Fails every call in turn in every way, and crashes at some of the points that follow. */
void explore_faults(uint64_t seed, unsigned steps, struct tally *tally);
/* Has an accident follow the workload, and loses power at every point of what mends it. */
void explore_accidents(uint64_t seed, unsigned steps, struct tally *tally);
