/* The grid of hierarchies for a trace and a budget, replayed and ranked. */
#pragma once

#include "tools/advise/input/trace/sample.h"
#include "tools/advise/model/model.h"

enum { GRID_SIZES = 10, MAX_HIERARCHIES = (GRID_SIZES + 1) * (GRID_SIZES + 1) };
enum ranking { BY_THROUGHPUT, BY_THROUGHPUT_PER_DOLLAR };

struct goal {
	double budget;
	enum ranking ranking;
	uint64_t data_bytes; /* the backing device holds at least this */
	uint64_t rows;	     /* shown in tables */
	bool lists_ranking;  /* rather than the frontier */
};

struct advice {
	const char *trace;
	const struct setup *setup;
	const struct sample *sample;
	struct goal goal;
	struct hierarchy ranked[MAX_HIERARCHIES]; /* best first */
	size_t count;
	/* One tier alone at each size, whatever it costs. */
	struct hierarchy dram_alone[GRID_SIZES], nvm_alone[GRID_SIZES];
	size_t curve_count;
};

/* Both start from the first four members. A budget that buys nothing exits. */
void advice_rank(struct advice *advice);
void advice_add_curves(struct advice *advice);

const char *ranking_name(enum ranking ranking);
