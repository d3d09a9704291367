#include "fs/control/latency.h"

#include <stdatomic.h>

enum { STEP_BITS = 3, STEPS = 1 << STEP_BITS, SHARDS = 16 };

/* Only the pages that are written take memory. */
struct latency {
	struct shared_histogram {
		_Atomic uint64_t total_ns, buckets[LATENCY_BUCKETS];
	} shards[SHARDS][LATENCY_OPERATIONS];
};

static unsigned bucket_of(uint64_t ns)
{
	unsigned shift = 63 - STEP_BITS - (unsigned)__builtin_clzll(ns | STEPS);
	return MIN(shift * STEPS + (unsigned)(ns >> shift), LATENCY_BUCKETS - 1);
}

uint64_t histogram_floor_ns(unsigned bucket)
{
	return bucket < STEPS ? bucket : (uint64_t)(STEPS + bucket % STEPS) << (bucket / STEPS - 1);
}

uint64_t histogram_count(const struct histogram *histogram)
{
	uint64_t count = 0;
	for (unsigned i = 0; i < LATENCY_BUCKETS; i++)
		count += histogram->buckets[i];
	return count;
}

uint64_t histogram_percentile_ns(const struct histogram *histogram, unsigned percent)
{
	uint64_t rank = (histogram_count(histogram) * percent + 99) / 100, seen = 0;
	for (unsigned i = 0; rank && i < LATENCY_BUCKETS; i++) {
		seen += histogram->buckets[i];
		if (seen >= rank)
			return (histogram_floor_ns(i) + histogram_floor_ns(i + 1)) / 2;
	}
	return 0;
}

struct latency *latency_create(void)
{
	return must_calloc(1, sizeof(struct latency));
}

void latency_note(void *latency, unsigned operation, uint64_t ns)
{
	static atomic_uint threads;
	static _Thread_local unsigned thread;
	if (!thread)
		thread = ++threads;
	struct shared_histogram *mine =
		&((struct latency *)latency)->shards[thread % SHARDS][operation];
	atomic_fetch_add_explicit(&mine->total_ns, ns, memory_order_relaxed);
	atomic_fetch_add_explicit(&mine->buckets[bucket_of(ns)], 1, memory_order_relaxed);
}

void latency_read(const struct latency *latency, unsigned operation, struct histogram *histogram)
{
	*histogram = (struct histogram){0};
	for (unsigned shard = 0; shard < SHARDS; shard++) {
		const struct shared_histogram *part = &latency->shards[shard][operation];
		histogram->total_ns += part->total_ns;
		for (unsigned i = 0; i < LATENCY_BUCKETS; i++)
			histogram->buckets[i] += part->buckets[i];
	}
}
