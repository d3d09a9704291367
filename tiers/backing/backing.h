/*
 * Where the segments are kept: numbered objects that grow, one at a time, until they are sealed.
 * Reading is thread-safe. The rest is for one thread at a time.
 */
#pragma once

#include <sys/uio.h>

#include "meta/util/base.h"
#include "tiers/stats/counters.h"

struct backing;

/* -ENOENT, from any of them, says that there is no such segment. */
struct backing_ops {
	/* Offset, length and buffer are page-aligned. Short only at the end of the segment. */
	ssize_t (*read)(struct backing *backing, uint32_t number, uint64_t offset, uint8_t *buffer,
			size_t length);
	int (*size)(struct backing *backing, uint32_t number, uint64_t *size);

	/* Begins a segment that does not exist. */
	int (*create)(struct backing *backing, uint32_t number);
	/* Whole pages, at the end of that segment. */
	int (*append)(struct backing *backing, const struct iovec *pages, uint64_t offset);
	/* Makes it durable so far, its name included. */
	int (*sync)(struct backing *backing);
	/* It never changes again. What was not synced may or may not be there. */
	void (*seal)(struct backing *backing);

	/* The caller knows that it has no readers. Durable after sync_removals. */
	int (*remove)(struct backing *backing, uint32_t number);
	int (*sync_removals)(struct backing *backing);

	/* False if it gives no figures. */
	bool (*measure)(struct backing *backing, uint64_t *total, uint64_t *available);
	/* Puts a sealed segment in a backing directory without copying it, if it can. */
	int (*share)(struct backing *backing, uint32_t number, const char *directory);
	void (*destroy)(struct backing *backing);
};

/* The head of each implementation's own struct. */
struct backing {
	const struct backing_ops *ops;
	const char *location; /* for messages */
	struct counters *counters;
};

/* ops->read, counted. What lies beyond the end reads as zeros, which no checksum passes. */
MUST_CHECK int backing_read(struct backing *backing, uint32_t number, uint64_t offset,
			    uint8_t *buffer, size_t length);
