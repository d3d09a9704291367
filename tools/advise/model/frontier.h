/* Cost against speed: the hierarchies that are worth their price. */
#pragma once

#include "tools/advise/model/advice.h"

/* Speeds this close, as a share of the faster, are a tie. */
#define NEAR_TIE 0.05

/* Of indices into the ranking, cheapest first. */
struct selection {
	size_t items[MAX_HIERARCHIES];
	size_t count;
};

/* Those that are faster than every cheaper one. */
struct selection find_frontier(const struct advice *advice);
/* The cheapest that ties with the fastest. */
size_t find_knee(const struct advice *advice);
/* The frontier without its near-ties, in at most `goal.rows`. It has the knee and the fastest. */
struct selection outline_frontier(const struct advice *advice);
