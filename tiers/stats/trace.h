/* Records which blocks are read and written, with no names or contents. */
#pragma once

#include "meta/util/error.h"

#define TRACE_HEADER "time_us,op,file,offset,length\n"

struct trace;

struct trace *trace_create(void);
void trace_destroy(struct trace *trace);

/* Costs one atomic load while nothing is recording, and never waits for the consumer. */
void trace_note(struct trace *trace, bool is_write, uint64_t ino, uint64_t offset, uint64_t length);

/* -EBUSY if a recording is under way. */
MUST_CHECK int trace_start(struct trace *trace);
/* Moves whole lines of the trace, as nvtier-advise reads it, into `text`. Returns their length. */
size_t trace_collect(struct trace *trace, char *text, size_t capacity);
/* Returns how many accesses were dropped because they were not collected in time. */
uint64_t trace_stop(struct trace *trace);
