/* The views of nvtier-stat. A report is the daemon's answer to "stat". */
#pragma once

#include "fs/control/client.h"
#include "fs/control/latency.h"
#include "tools/common/cli.h"

/* What happened between two reports. With no `before`, since the mount. */
struct period {
	const json_t *before, *now;
};

/* sample.c */
MUST_CHECK int report_fetch(const struct mount *mount, json_t **report, struct error *error);
double report_value(const json_t *report, const char *group, const char *name);
bool report_is_emulated(const json_t *report);
double period_change(struct period period, const char *group, const char *name);
/* The change a second. */
double period_rate(struct period period, const char *group, const char *name);
uint64_t period_ns(struct period period);
struct words period_hit_ratio(struct period period, const char *tier);
void period_latency(struct period period, const char *operation, struct histogram *histogram);

/* warnings.c: what is wrong, unsafe or pointless, as an array of sentences. */
json_t *report_warnings(const json_t *report);
bool report_has_bucket(const json_t *report);

/* json.c */
void print_json(const json_t *report, bool one_line);
/* summary.c */
void print_summary(FILE *stream, struct period period);
/* rates.c */
void print_rates_heading(const json_t *report);
void print_rates(struct period period);
/* prometheus.c: takes an array of reports. */
void print_prometheus(const json_t *reports);
/* top.c: until 'q', or `count` screens unless that is 0. */
MUST_CHECK int run_top(const struct mount *mount, uint64_t interval_ns, uint64_t count,
		       struct error *error);
