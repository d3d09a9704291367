/*
 * W-TinyLFU. Pages enter a window; one that leaves it stays in the cache only if a sketch has
 * counted it more often than the page it would displace. Hill climbing sizes the window.
 */
#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include "tiers/policy/mix.h"
#include "tiers/policy/policy.h"

enum { ROWS = 4, COUNTERS_PER_ENTRY = 16, COUNTER_MAX = 15, SAMPLE_PER_ENTRY = 10 };

static const double FIRST_WINDOW = 0.01, FIRST_STEP = 0.0625, STEP_DECAY = 0.98;
static const double PROTECTED_SHARE = 0.8, WORKLOAD_SHIFT = 0.05;

struct sketch {
	uint64_t accesses, hits; /* in this sample */
	double last_hit_ratio, step;
	uint32_t bytes;
	uint8_t counters[]; /* two to a byte */
};

static int start(struct directory *directory)
{
	uint32_t bytes = (uint32_t)MIN(((uint64_t)directory->capacity + 8) * COUNTERS_PER_ENTRY / 2,
				       UINT32_MAX);
	struct sketch *sketch = calloc(1, sizeof *sketch + bytes);
	if (!sketch)
		return -ENOMEM;
	sketch->bytes = bytes;
	sketch->step = FIRST_STEP;
	directory->state = sketch;
	directory->window = MAX(1, FIRST_WINDOW * directory->capacity);
	return 0;
}

/* Adds `amount`, 0 or 1, and returns the estimate from before. */
static unsigned count(struct directory *directory, uint32_t slot, unsigned amount)
{
	struct sketch *sketch = directory->state;
	uint64_t hash = directory->entries[slot].key;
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

static void climb(struct directory *directory, struct sketch *sketch)
{
	double hit_ratio = (double)sketch->hits / (double)sketch->accesses;
	double gain = hit_ratio - sketch->last_hit_ratio;
	double step = gain < 0 ? -sketch->step : sketch->step;
	double window = directory->window + step * directory->capacity;
	directory->window = MAX(1, MIN(window, directory->capacity));
	sketch->step = fabs(gain) > WORKLOAD_SHIFT ? copysign(FIRST_STEP, step) : step * STEP_DECAY;
	sketch->last_hit_ratio = hit_ratio;
}

static void record(struct directory *directory, uint32_t slot, bool hit)
{
	struct sketch *sketch = directory->state;
	count(directory, slot, 1);
	sketch->hits += hit;
	if (++sketch->accesses < (uint64_t)directory->capacity * SAMPLE_PER_ENTRY)
		return;
	climb(directory, sketch);
	sketch->accesses = sketch->hits = 0;
	for (uint32_t i = 0; i < sketch->bytes; i++)
		sketch->counters[i] = sketch->counters[i] >> 1 & 0x77;
}

/* A few at a time, so that a new window size never costs one access much. */
static void spill(struct directory *directory, enum list list, double limit)
{
	for (unsigned i = 0; i < 2 && directory->lists[list].count > MAX(limit, 0); i++)
		directory_move(directory, directory->lists[list].oldest, LIST_PROBATION);
}

static void balance(struct directory *directory)
{
	spill(directory, LIST_WINDOW, directory->window);
	spill(directory, LIST_PROTECTED,
	      PROTECTED_SHARE * (directory_unpinned_capacity(directory) - directory->window));
}

static void insert(struct directory *directory, uint32_t slot, struct ghost ghost UNUSED,
		   bool proven)
{
	record(directory, slot, false);
	directory_link(directory, slot, proven ? LIST_PROTECTED : LIST_WINDOW);
	balance(directory);
}

static void touch(struct directory *directory, uint32_t slot)
{
	record(directory, slot, true);
	bool in_window = directory->marks[slot].list == LIST_WINDOW;
	directory_move(directory, slot, in_window ? LIST_WINDOW : LIST_PROTECTED);
	balance(directory);
}

static uint32_t victim(struct directory *directory)
{
	uint32_t candidate = directory->lists[LIST_WINDOW].oldest;
	uint32_t resident = directory->lists[LIST_PROBATION].oldest;
	if (!candidate || directory->lists[LIST_WINDOW].count + 1 <= directory->window)
		return resident;
	if (!resident || count(directory, candidate, 0) <= count(directory, resident, 0))
		return candidate;
	directory_move(directory, candidate, LIST_PROBATION);
	return resident;
}

static const struct replacement replacement_tinylfu = {start, insert, touch, victim};

const struct policy policy_tinylfu = {
	.dram = &replacement_tinylfu,
	.nvm = &replacement_tinylfu,
	.chances = {1, 1, 1, 1},
	.resists_streams = true,
};
