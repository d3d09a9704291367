/* The results, for people and for programs. */
#pragma once

#include "tools/advise/model/frontier.h"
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
#define REPORT_START \
	"<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n" \
	"<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\n<style>"
void write_report(FILE *file, const struct advice *advice);

/* The wording that the terminal and the report share. */
enum { RANKING_COLUMNS = 11, MAX_NOTES = 4 };
struct ranking_row {
	struct words cells[RANKING_COLUMNS];
};
/* The rows of the table: the frontier, or the head of the ranking. */
struct selection select_rows(const struct advice *advice);
struct ranking_row ranking_heading(const struct advice *advice);
struct ranking_row ranking_row(const struct advice *advice, size_t index);

struct sentence {
	char text[256];
};
struct sentence describe_trace(const struct advice *advice);
struct sentence describe_table(const struct advice *advice);
struct sentence describe_knee(const struct advice *advice);
/* Where the log goes, which the options alone do not say. */
struct sentence describe_placement(const struct hierarchy *hierarchy);
struct sentence describe_hierarchy(const struct setup *setup, const struct hierarchy *hierarchy);
/* What a reader should know before buying. Returns how many. */
size_t list_notes(const struct advice *advice, struct sentence notes[MAX_NOTES]);

/* What nvm_size= needs beyond the simulated pages: the log, and the page tier's own room. */
uint64_t nvm_overhead_bytes(const struct hierarchy *hierarchy);
struct sentence mount_options(const struct setup *setup, const struct hierarchy *hierarchy);

struct words human_dollars(double dollars); /* $12.50, $0.0031 */
struct words human_size(double bytes);	    /* 4 GiB: whole where it is whole */
