#pragma once

#include "meta/util/error.h"

struct parallel_job {
	int (*run)(void *context, size_t index, struct error *error);
	void *context;
	size_t count;
	unsigned threads; /* at most; the caller's is one */
};

/* Runs it for each index below `count`. After the first failure, which it returns, none begins. */
MUST_CHECK int parallel_run(struct parallel_job job, struct error *error);
