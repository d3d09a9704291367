/*
 * The block layer reports a request at each step of its way. This counts it at one: per device,
 * the first of queued, issued, completed and inserted that the trace has.
 */
#pragma once

#include "tools/advise/input/trace/requests.h"

struct events;

struct events *events_start(struct sink *sink);
/* Passes on what it held back, says which steps were counted, and frees. */
void events_finish(struct events *events, struct lines *lines);

/* Whether `action` is one of blktrace's. */
bool is_block_action(const char *action);
/* A request's origin stands for its device. Actions that say nothing new are passed over. */
void events_add(struct events *events, const char *action, const struct trace_request *request);
/* The request that `device` queued last was cut in two at `offset`. */
void events_split(struct events *events, uint64_t device, unsigned __int128 offset);
/* What was at `from`, on a partition or a volume, is about to be queued at `to`. */
void events_remap(struct events *events, const struct trace_request *from,
		  const struct trace_request *to);
