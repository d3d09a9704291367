/* Progress of long work on standard error: redrawn on a terminal, otherwise a line now and then. */
#pragma once

#include "meta/util/base.h"

struct meter {
	const char *label;
	bool on_terminal, drawn;
	uint64_t started_ns, next_ns;
};

struct meter meter_start(const char *label);
/* In bytes; `total` is 0 if unknown. Fits progress.step, and never cancels. */
int meter_step(void *context, uint64_t done, uint64_t total);
/* Call before printing anything else. */
void meter_clear(struct meter *meter);
