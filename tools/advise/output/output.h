/* The results, for people and for programs. */
#pragma once

#include "tools/advise/model/advice.h"
#include "tools/common/cli.h"

struct simulation {
	const char *trace;
	const struct setup *setup;
	struct trace_totals totals;
	struct hierarchy hierarchy;
};

void print_simulation(const struct simulation *simulation);
void print_advice(const struct advice *advice);
void print_simulation_json(const struct simulation *simulation);
void print_advice_json(const struct advice *advice);
void write_report(FILE *file, const struct advice *advice);

/* The wording that the terminal and the report share. */
enum { RANKING_COLUMNS = 11, MAX_NOTES = 4 };
struct ranking_row {
	struct words cells[RANKING_COLUMNS];
};
struct ranking_row ranking_heading(const struct advice *advice);
struct ranking_row ranking_row(const struct advice *advice, size_t index);

struct sentence {
	char text[256];
};
struct sentence describe_trace(const struct advice *advice);
struct sentence describe_ranking(const struct advice *advice);
struct sentence describe_hierarchy(const struct setup *setup, const struct hierarchy *hierarchy);
/* What a reader should know before buying. Returns how many. */
size_t list_notes(const struct advice *advice, struct sentence notes[MAX_NOTES]);

struct words human_dollars(double dollars); /* $12.50, $0.0031 */
struct words human_size(double bytes);	    /* 4 GiB: whole where it is whole */
