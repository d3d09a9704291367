/*
 * Turns a seed into a case. Even seeds go through every boundary of every file with every harm that
 * has a place; odd ones choose a kind of file, a harm and a place at random.
 */
#pragma once

#include "tests/sweep/harm.h"
#include "tests/sweep/specimen.h"
#include "tests/unit/support/dice.h"

struct plan {
	const struct specimen *specimen;
	struct harm harm;
	struct harm database_harm; /* in a minority of cases, with `harm` to the history */
	struct dice dice;	   /* for the order of the steps */
};

/* The specimens must last. */
void plan_prepare(const struct specimen specimens[SPECIMENS]);
struct plan plan_for(uint64_t seed);
void plan_describe(const struct plan *plan, struct error *words);
