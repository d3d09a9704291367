#pragma once

#include "tests/mix/report.h"

/* Only `open` and `step` run in several processes at once. Only `step` is required. */
struct workload {
	const char *name;
	const struct file *files; /* its FILES_A_WORKLOAD files of records, if it has any */
	void (*prepare)(const struct workload *workload);
	void (*open)(const struct workload *workload);
	void (*step)(const struct workload *workload);
	/* One change that must survive a crash right after it. */
	void (*change_durably)(const struct workload *workload);
	/* Between bursts, with nothing in flight. */
	void (*inspect)(const struct workload *workload);
	/* On a new mount: checks what is left, and makes the model and the files fit to go on. */
	void (*recover)(const struct workload *workload);
};

enum { FILES_A_WORKLOAD = 2 };

extern const struct workload records_workload, holes_workload, sizes_workload, appends_workload,
	names_workload, listings_workload;
extern const struct workload *const workloads[];
extern const unsigned workload_count;
