/* The segment files of a backing directory. Their data stays out of the kernel's page cache. */
#pragma once

#include <limits.h>
#include <pthread.h>

#include "meta/chunk.h"
#include "meta/error.h"
#include "tiers/counters.h"

enum {
	SEGMENT_HEADER_BYTES = 36,
	SEGMENT_PATH_BYTES = PATH_MAX + 32,
};

struct open_segment {
	uint32_t number;
	uint32_t readers;
	int fd; /* -1: none */
};

struct segments {
	const char *directory;
	struct counters *counters;
	atomic_bool direct;   /* until the filesystem refuses direct I/O */
	pthread_mutex_t lock; /* the table */
	struct open_segment *table;
	uint32_t table_size;
};

void segments_init(struct segments *segments, const char *directory, struct counters *counters);
void segments_destroy(struct segments *segments);

void segment_path(const char *directory, uint32_t number, char path[SEGMENT_PATH_BYTES]);
/* Returns the descriptor. */
MUST_CHECK int segment_open(struct segments *segments, uint32_t number, int flags);
/*
 * Thread-safe. Offset, length and buffer are page-aligned. What lies beyond the end of the file
 * reads as zeros, which no checksum passes.
 */
MUST_CHECK int segment_read(struct segments *segments, uint32_t number, uint64_t offset,
			    uint8_t *buffer, size_t length);
/* -ENOENT if it is not there. The caller knows that it has no readers. */
MUST_CHECK int segment_delete(struct segments *segments, uint32_t number);

void segment_header_encode(uint64_t salt, uint32_t number, uint8_t bytes[SEGMENT_HEADER_BYTES]);
/* Errors as envelope_open's. */
MUST_CHECK int segment_header_check(const uint8_t *bytes, size_t length, uint64_t salt,
				    uint32_t number);
