/* Large page-aligned buffers that are used again: faulting in a new one costs more than its I/O. */
#pragma once

#include <pthread.h>

#include "meta/util/base.h"

enum { MOST_SPARE_BUFFERS = 8 };

struct buffers {
	pthread_mutex_t lock; /* all below */
	struct buffer {
		uint8_t *bytes;
		size_t capacity;
	} spares[MOST_SPARE_BUFFERS];
	unsigned spare_count;
};

#define BUFFERS_INITIALIZER ((struct buffers){.lock = PTHREAD_MUTEX_INITIALIZER})

/* `bytes` is NULL if there is no memory. */
struct buffer buffers_take(struct buffers *buffers, size_t capacity);
void buffers_give(struct buffers *buffers, struct buffer buffer);
/* Frees the spares. */
void buffers_trim(struct buffers *buffers);
