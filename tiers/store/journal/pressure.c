#include "tiers/store/journal/pressure.h"

#include "tiers/store/journal/private.h"

#define SHORTEST_PAUSE (100 * MICROSECOND)
#define LONGEST_PAUSE (4 * MILLISECOND)
/* A smaller log is always nearly full, which then says nothing about the writers. */
#define SMALLEST_TELLING_LOG (16 * MIB)

void pressure_note_drain(struct journal *journal, uint64_t bytes, uint64_t ns)
{
	if (bytes >= journal->log.capacity / 4)
		journal->drain_ns_per_mib = MIN(ns * KIB / (bytes / KIB), 20 * MILLISECOND);
}

/*
 * In the last quarter of the log, writers pay a rising share of what draining their bytes costs,
 * up to twice it. They then meet many short pauses instead of one as long as a checkpoint.
 */
void pressure_throttle(struct journal *journal, uint64_t bytes)
{
	uint64_t quarter = journal->log.capacity / 4;
	uint64_t used = log_used(&journal->log);
	if (used <= 3 * quarter || journal->env->host.manual ||
	    health_failure(journal->env->health))
		return;
	uint64_t cost_ns = bytes * journal->drain_ns_per_mib / MIB;
	uint64_t percent = 200 * (used - 3 * quarter) / quarter;
	counter_add(&journal->throttle_debt_ns, cost_ns * percent / 100);
	if (journal->throttle_debt_ns < SHORTEST_PAUSE)
		return;
	uint64_t debt = atomic_exchange(&journal->throttle_debt_ns, 0);
	struct timespec pause = timespec_from_ns(MIN(debt, LONGEST_PAUSE));
	nanosleep(&pause, NULL);
}

static bool log_tells(const struct journal *journal)
{
	return !journal->env->host.manual && journal->log.capacity >= SMALLEST_TELLING_LOG;
}

enum effort pressure_effort(const struct journal *journal, bool is_lone_overwrite)
{
	uint64_t eighths = log_used(&journal->log) / (journal->log.capacity / 8);
	if (!log_tells(journal) || eighths < 4)
		return EFFORT_FULL;
	bool is_filling = journal->log.head > journal->frozen_position;
	return is_lone_overwrite && is_filling && eighths >= 5 ? EFFORT_NONE : EFFORT_HURRIED;
}

bool pressure_is_blind_burst(struct journal *journal)
{
	const struct counters *counters = journal->env->counters;
	uint64_t pages_read = counters->log_hits + counters->dram_hits + counters->dram_misses;
	bool has_read = pages_read != journal->pages_read_mark;
	journal->pages_read_mark = pages_read;
	return log_tells(journal) && !has_read &&
	       journal->frozen_position - journal->log.tail > journal->log.capacity / 3;
}
