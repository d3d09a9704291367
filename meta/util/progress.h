#pragma once

#include "meta/util/base.h"

/* Called during long work. A non-zero result cancels it and is returned. */
struct progress {
	int (*step)(void *context, uint64_t done, uint64_t total); /* bytes; total 0 if unknown */
	void *context;
};

static inline int progress_step(const struct progress *progress, uint64_t done, uint64_t total)
{
	return progress && progress->step ? progress->step(progress->context, done, total) : 0;
}
