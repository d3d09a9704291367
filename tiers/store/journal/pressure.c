#include "tiers/store/journal/pressure.h"

#include "meta/util/blocking.h"
#include "tiers/store/journal/private.h"

#define SHORTEST_PAUSE (200 * MICROSECOND)
#define PAUSE_SLICE (2 * MILLISECOND)
/* Of one record, so that a log whose backing is away is still used to the end. */
#define LONGEST_PAUSE (10 * MILLISECOND)
#define LONGEST_PAUSE_PER_BYTE 200
/* A smaller log is always nearly full, which then says nothing about the writers. */
#define SMALLEST_TELLING_LOG (16 * MIB)

/* With one step being drained and the next being written, a writer that is no faster needs this. */
static const double STEP_SHARE = 1.0 / 3;

void pressure_note_drain(struct journal *journal, uint64_t ns)
{
	if (journal->released_share >= STEP_SHARE / 2)
		journal->drain_ns = (uint64_t)((double)ns / journal->released_share);
	journal->released_share = 0;
}

/* What writers leave of a resource, and what one record takes of it, as shares of the whole. */
struct shares {
	double left, taken;
};

static struct shares shares_of(uint64_t whole, uint64_t used, uint64_t bytes)
{
	return (struct shares){1 - (double)used / (double)whole, (double)bytes / (double)whole};
}

/*
 * What draining the record will cost, times (STEP_SHARE - left) / left. That grows without bound
 * as the room runs out, so the room outlasts a checkpoint however wrong the estimate is.
 */
static uint64_t pause_for(const struct journal *journal, uint64_t bytes)
{
	const struct log *log = &journal->log;
	struct shares ring =
		shares_of(log->capacity - journal_spare_bytes(journal), log_used(log), bytes);
	struct shares memory = shares_of(journal_memory_limit(journal), journal->memory_bytes,
					 MIN(bytes, PAGE_BYTES / 16));
	struct shares scarce = ring.left < memory.left ? ring : memory;
	if (scarce.left >= STEP_SHARE || scarce.left <= 0)
		return 0;
	uint64_t overdue_ns =
		journal->sealed ? saturating_sub(monotonic_ns(), journal->step_since_ns) : 0;
	double drain_ns = MAX((double)journal->drain_ns, (double)overdue_ns / STEP_SHARE);
	double pause_ns = scarce.taken * drain_ns * (STEP_SHARE - scarce.left) / scarce.left;
	return (uint64_t)MIN(pause_ns, (double)(LONGEST_PAUSE + bytes * LONGEST_PAUSE_PER_BYTE));
}

static uint64_t advance(_Atomic uint64_t *clock, uint64_t now, uint64_t pause)
{
	uint64_t seen = *clock;
	uint64_t until;
	do
		until = MAX(seen, now - SHORTEST_PAUSE) + pause;
	while (!atomic_compare_exchange_weak(clock, &seen, until));
	return until;
}

/*
 * Writers queue on a clock, so that many together are no faster than one. Each size of record has
 * its own and holds up the larger ones too, so a commit never waits for a stream's turn.
 */
static uint64_t take_turn(struct journal *journal, uint64_t bytes, uint64_t now, uint64_t pause)
{
	int size = (bytes >= PAGE_BYTES) + (bytes >= CHUNK_BYTES);
	for (int larger = size + 1; larger < PACED_SIZES; larger++)
		advance(&journal->paced_until_ns[larger], now, pause);
	return advance(&journal->paced_until_ns[size], now, pause);
}

void pressure_throttle(struct journal *journal, uint64_t bytes)
{
	uint64_t tail = journal->log.tail;
	uint64_t pause = journal->env->host.manual ? 0 : pause_for(journal, bytes);
	if (!pause || health_failure(journal->env->health))
		return;
	uint64_t began = monotonic_ns();
	uint64_t until = take_turn(journal, bytes, began, pause);
	if (until < began + SHORTEST_PAUSE)
		return;
	if (until > began + PAUSE_SLICE)
		blocking_ahead();
	for (uint64_t now = began; now < until && journal->log.tail == tail; now = monotonic_ns()) {
		struct timespec slice = timespec_from_ns(MIN(until - now, PAUSE_SLICE));
		nanosleep(&slice, NULL);
	}
	counter_add(&journal->env->counters->log_pauses, 1);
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
