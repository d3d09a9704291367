/* Turns a trace of any format into accesses to 4 KiB blocks. Errors exit. */
#pragma once

#include "tools/advise/input/trace/layout.h"
#include "tools/advise/input/trace/requests.h"

/* `layout` replaces the trace's own header, and may be NULL. Says how it read the trace. */
struct trace_totals read_trace(const char *path, const struct layout *layout,
			       access_handler *handler, void *context);
