#include "tiers/stats/trace.h"

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { RING_ACCESSES = 1 << 17 };

struct access {
	uint64_t time_ns, ino, offset;
	uint32_t length;
	bool is_write;
};

struct trace {
	atomic_bool recording;
	pthread_mutex_t lock;	      /* held for one access at a time */
	struct access *ring;	      /* lock; NULL while nothing records */
	uint64_t head, tail, dropped; /* lock */
	uint64_t start_ns;	      /* lock */
	bool header_due;	      /* the consumer's */
};

struct trace *trace_create(void)
{
	struct trace *trace = must_calloc(1, sizeof *trace);
	pthread_mutex_init(&trace->lock, NULL);
	return trace;
}

void trace_destroy(struct trace *trace)
{
	if (!trace)
		return;
	pthread_mutex_destroy(&trace->lock);
	free(trace->ring);
	free(trace);
}

void trace_note(struct trace *trace, bool is_write, uint64_t ino, uint64_t offset, uint64_t length)
{
	if (!atomic_load_explicit(&trace->recording, memory_order_relaxed) || !length)
		return;
	pthread_mutex_lock(&trace->lock);
	if (trace->ring && trace->head - trace->tail < RING_ACCESSES)
		trace->ring[trace->head++ % RING_ACCESSES] =
			(struct access){monotonic_ns() - trace->start_ns, ino, offset,
					(uint32_t)MIN(length, UINT32_MAX), is_write};
	else
		trace->dropped++;
	pthread_mutex_unlock(&trace->lock);
}

int trace_start(struct trace *trace)
{
	pthread_mutex_lock(&trace->lock);
	int result = -EBUSY;
	if (!trace->ring) {
		trace->ring = calloc(RING_ACCESSES, sizeof *trace->ring);
		trace->head = trace->tail = trace->dropped = 0;
		trace->start_ns = monotonic_ns();
		trace->recording = trace->header_due = trace->ring;
		result = trace->ring ? 0 : -ENOMEM;
	}
	pthread_mutex_unlock(&trace->lock);
	return result;
}

static bool peek(struct trace *trace, bool advance, struct access *access)
{
	pthread_mutex_lock(&trace->lock);
	trace->tail += advance;
	bool found = trace->ring && trace->tail < trace->head;
	if (found)
		*access = trace->ring[trace->tail % RING_ACCESSES];
	pthread_mutex_unlock(&trace->lock);
	return found;
}

size_t trace_collect(struct trace *trace, char *text, size_t capacity)
{
	static const char header[] = TRACE_HEADER;
	size_t used = 0;
	if (trace->header_due) {
		used = sizeof header - 1;
		if (capacity < used)
			return 0;
		memcpy(text, header, used);
		trace->header_due = false;
	}
	struct access access;
	for (bool advance = false; peek(trace, advance, &access); advance = true) {
		char line[96];
		size_t length = (size_t)snprintf(line, sizeof line, "%ju,%c,%ju,%ju,%u\n",
						 (uintmax_t)(access.time_ns / MICROSECOND),
						 access.is_write ? 'W' : 'R', (uintmax_t)access.ino,
						 (uintmax_t)access.offset, access.length);
		if (length > capacity - used)
			break;
		memcpy(text + used, line, length);
		used += length;
	}
	return used;
}

uint64_t trace_stop(struct trace *trace)
{
	pthread_mutex_lock(&trace->lock);
	uint64_t dropped = trace->dropped + (trace->head - trace->tail);
	free(trace->ring);
	trace->ring = NULL;
	trace->recording = trace->header_due = false;
	trace->head = trace->tail = trace->dropped = 0;
	pthread_mutex_unlock(&trace->lock);
	return dropped;
}
