#include "tiers/store/pressure.h"

#define SHORTEST_PAUSE (100 * MICROSECOND)
#define LONGEST_PAUSE (4 * MILLISECOND)
/* A smaller log is always nearly full, which then says nothing about the writers. */
#define SMALLEST_TELLING_LOG (16 * MIB)

/*
 * In the last quarter of the log, writers pay a rising share of what draining their bytes costs,
 * up to twice it. They then meet many short pauses instead of one as long as a checkpoint.
 */
void pressure_throttle(struct store *store, uint64_t bytes)
{
	uint64_t quarter = store->log.capacity / 4;
	uint64_t used = log_used(&store->log);
	if (used <= 3 * quarter || store->host.manual || store->failure)
		return;
	uint64_t cost_ns = bytes * store->drain_ns_per_mib / MIB;
	uint64_t percent = 200 * (used - 3 * quarter) / quarter;
	counter_add(&store->throttle_debt_ns, cost_ns * percent / 100);
	if (store->throttle_debt_ns < SHORTEST_PAUSE)
		return;
	uint64_t debt = atomic_exchange(&store->throttle_debt_ns, 0);
	struct timespec pause = timespec_from_ns(MIN(debt, LONGEST_PAUSE));
	nanosleep(&pause, NULL);
}

static bool log_tells(const struct store *store)
{
	return !store->host.manual && store->log.capacity >= SMALLEST_TELLING_LOG;
}

enum effort pressure_effort(const struct store *store, bool is_lone_overwrite)
{
	uint64_t eighths = log_used(&store->log) / (store->log.capacity / 8);
	if (!log_tells(store) || eighths < 4)
		return EFFORT_FULL;
	bool is_filling = store->log.head > store->frozen_position;
	return is_lone_overwrite && is_filling && eighths >= 5 ? EFFORT_NONE : EFFORT_HURRIED;
}

bool pressure_is_blind_burst(struct store *store)
{
	const struct counters *counters = &store->counters;
	uint64_t pages_read = counters->log_hits + counters->dram_hits + counters->dram_misses;
	bool has_read = pages_read != store->pages_read_mark;
	store->pages_read_mark = pages_read;
	return log_tells(store) && !has_read &&
	       store->frozen_position - store->log.tail > store->log.capacity / 3;
}
