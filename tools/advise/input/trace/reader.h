/* Turns a trace of any layout into accesses to 4 KiB blocks. Errors exit. */
#pragma once

#include "tools/advise/input/trace/layout.h"

struct trace_totals {
	uint64_t reads, writes; /* in blocks */
	uint64_t ignored;	/* requests that move no data, such as flushes and discards */
};

typedef void access_handler(void *context, uint64_t block, bool is_write);

/* `layout` replaces the trace's own header, and may be NULL. */
struct trace_totals read_trace(const char *path, const struct layout *layout,
			       access_handler *handler, void *context);
