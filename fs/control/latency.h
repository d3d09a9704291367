/* How long requests take, by operation, in buckets at most an eighth wide. */
#pragma once

#include "meta/util/base.h"

enum { LATENCY_OPERATIONS = 64, LATENCY_BUCKETS = 304 /* the last starts near 17 minutes */ };

struct histogram {
	uint64_t total_ns;
	uint64_t buckets[LATENCY_BUCKETS];
};

/* The shortest time that falls in a bucket. */
uint64_t histogram_floor_ns(unsigned bucket);
uint64_t histogram_count(const struct histogram *histogram);
/* The middle of the bucket that holds the percentile; 0 if there are no samples. */
uint64_t histogram_percentile_ns(const struct histogram *histogram, unsigned percent);

struct latency;

/* Release it with free. */
struct latency *latency_create(void);
/* Fits server_config.timed. Two additions to memory that other threads seldom touch. */
void latency_note(void *latency, unsigned operation, uint64_t ns);
void latency_read(const struct latency *latency, unsigned operation, struct histogram *histogram);
