/*
 * W-TinyLFU. Pages enter a window; one that leaves it stays in the cache only if a sketch has
 * counted it more often than the page it would displace. Hill climbing sizes the window.
 */
#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include "meta/util/mix.h"
#include "tiers/cache/policy/policy.h"

enum { ROWS = 4, COUNTERS_PER_ENTRY = 16, COUNTER_MAX = 15, SAMPLE_PER_ENTRY = 10 };

static const double FIRST_WINDOW = 0.01, FIRST_STEP = 0.0625, STEP_DECAY = 0.98;
static const double PROTECTED_SHARE = 0.8, WORKLOAD_SHIFT = 0.05;

struct sketch {
	uint64_t accesses, hits; /* in this sample */
	double last_hit_ratio, step;
	uint32_t bytes;
	uint8_t counters[]; /* two to a byte */
};

static int start(struct cache_index *index)
{
	uint32_t bytes =
		(uint32_t)MIN(((uint64_t)index->capacity + 8) * COUNTERS_PER_ENTRY / 2, UINT32_MAX);
	struct sketch *sketch = calloc(1, sizeof *sketch + bytes);
	if (!sketch)
		return -ENOMEM;
	sketch->bytes = bytes;
	sketch->step = FIRST_STEP;
	index->state = sketch;
	index->window = MAX(1, FIRST_WINDOW * index->capacity);
	return 0;
}

/* Adds `amount`, 0 or 1, and returns the estimate from before. */
static unsigned count(struct cache_index *index, uint32_t slot, unsigned amount)
{
	struct sketch *sketch = index->state;
	uint64_t hash = index->entries[slot].key;
	unsigned least = COUNTER_MAX;
	for (unsigned row = 0; row < ROWS; row++) {
		hash = mix(hash + row + 1);
		uint8_t *pair = &sketch->counters[mix_reduce(hash, sketch->bytes)];
		unsigned shift = hash & 4;
		unsigned value = (unsigned)*pair >> shift & COUNTER_MAX;
		least = MIN(least, value);
		if (value < COUNTER_MAX)
			*pair = (uint8_t)(*pair + (amount << shift));
	}
	return least;
}

static void climb(struct cache_index *index, struct sketch *sketch)
{
	double hit_ratio = (double)sketch->hits / (double)sketch->accesses;
	double gain = hit_ratio - sketch->last_hit_ratio;
	double step = gain < 0 ? -sketch->step : sketch->step;
	double window = index->window + step * index->capacity;
	index->window = MAX(1, MIN(window, index->capacity));
	sketch->step = fabs(gain) > WORKLOAD_SHIFT ? copysign(FIRST_STEP, step) : step * STEP_DECAY;
	sketch->last_hit_ratio = hit_ratio;
}

static void record(struct cache_index *index, uint32_t slot, bool hit)
{
	struct sketch *sketch = index->state;
	count(index, slot, 1);
	sketch->hits += hit;
	if (++sketch->accesses < (uint64_t)index->capacity * SAMPLE_PER_ENTRY)
		return;
	climb(index, sketch);
	sketch->accesses = sketch->hits = 0;
	for (uint32_t i = 0; i < sketch->bytes; i++)
		sketch->counters[i] = sketch->counters[i] >> 1 & 0x77;
}

/* A few at a time, so that a new window size never costs one access much. */
static void spill(struct cache_index *index, enum list list, double limit)
{
	for (unsigned i = 0; i < 2 && index->lists[list].count > MAX(limit, 0); i++)
		index_move(index, index->lists[list].oldest, LIST_PROBATION);
}

static void balance(struct cache_index *index)
{
	spill(index, LIST_WINDOW, index->window);
	spill(index, LIST_PROTECTED,
	      PROTECTED_SHARE * (index_unpinned_capacity(index) - index->window));
}

static void insert(struct cache_index *index, uint32_t slot, struct ghost ghost UNUSED, bool proven)
{
	record(index, slot, false);
	index_link(index, slot, proven ? LIST_PROTECTED : LIST_WINDOW);
	balance(index);
}

static void touch(struct cache_index *index, uint32_t slot)
{
	record(index, slot, true);
	bool in_window = index->marks[slot].list == LIST_WINDOW;
	index_move(index, slot, in_window ? LIST_WINDOW : LIST_PROTECTED);
	balance(index);
}

static uint32_t victim(struct cache_index *index)
{
	uint32_t candidate = index->lists[LIST_WINDOW].oldest;
	uint32_t resident = index->lists[LIST_PROBATION].oldest;
	if (!candidate || index->lists[LIST_WINDOW].count + 1 <= index->window)
		return resident;
	if (!resident || count(index, candidate, 0) <= count(index, resident, 0))
		return candidate;
	index_move(index, candidate, LIST_PROBATION);
	return resident;
}

static const struct replacement replacement_tinylfu = {start, insert, touch, victim};

const struct policy policy_tinylfu = {
	.dram = &replacement_tinylfu,
	.nvm = &replacement_tinylfu,
	.chances = {1, 1, 1, 1},
	.resists_streams = true,
};
