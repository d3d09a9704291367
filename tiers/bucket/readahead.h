/*
 * Reads sealed segments from a server that is far away. A read costs one request; once reads follow
 * each other, blocks ahead of them are fetched in parallel. Thread-safe.
 */
#pragma once

#include "tiers/s3/s3.h"

struct readahead;

struct segment_source {
	/* As s3_get. `is_guess` says that nobody has asked for those bytes yet. */
	ssize_t (*get)(void *context, uint32_t segment, struct s3_range *range, bool is_guess);
	void *context;
};

/* With fewer than two `threads` it reads nothing ahead. */
struct readahead *readahead_create(struct segment_source source, unsigned threads);
void readahead_destroy(struct readahead *readahead);
MUST_CHECK ssize_t readahead_read(struct readahead *readahead, uint32_t segment,
				  struct s3_range range);
