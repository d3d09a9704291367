/* What the daemon does for each request. */
#pragma once

#include "fs/control/job.h"

struct verb {
	const char *name;
	/* May leave `*answer` NULL. */
	int (*run)(struct job *job, int variant, json_t **answer, struct error *error);
	int variant;
};

/* NULL for an unknown name. */
const struct verb *verb_find(const char *name);

/* report.c: the answer to "stat". Never waits for a device. */
json_t *report_build(const struct control_config *config);
