/*
 * The log: a ring of records, addressed by positions that only grow.
 *
 *     tail <= durable <= complete <= head <= tail + capacity
 *
 * 1. Space before `tail` is free, and `tail` moves only after a commit that holds its effects.
 * 2. An append returns only when every earlier record is complete, so what has returned is a
 * prefix.
 * 3. A record holds its position, so one from an earlier lap is not valid where it lies.
 * 4. Each mount durably starts a new epoch before it appends, so neither is one beyond a torn tail.
 * 5. After a failed write or sync nothing is appended or called durable until a checkpoint has
 *    written everything again, elsewhere.
 */
#pragma once

#include <pthread.h>
#include <sys/queue.h>

#include "tiers/log/label.h"
#include "tiers/log/record.h"
#include "tiers/stats/counters.h"

struct log {
	const struct media *media;
	struct counters *counters;
	uint64_t id, capacity;
	uint32_t epoch;
	struct label label;		   /* the last one synced; the checkpointer's */
	uint64_t prefaulted, prefault_end; /* positions; log_prefault's */

	pthread_mutex_t lock; /* changes to all below; the atomics may be read without it */
	pthread_cond_t completed, synced;
	_Atomic uint64_t tail, durable, complete, head;
	_Atomic int failure;
	uint64_t failed_at; /* appends that end after this position fail */
	bool syncing;
	TAILQ_HEAD(, reservation) in_flight;
};

/* An empty log at `position`. */
void log_init(struct log *log, const struct media *media, const struct label *label,
	      uint64_t position, struct counters *counters);
void log_destroy(struct log *log);

typedef void record_applier(void *context, struct reader effects, uint64_t payload_position);

/*
 * Applies the records after the tail and moves the head past them, writing nothing. -EUCLEAN if
 * they end before a position that is known to have been durable; `search` looks for such
 * knowledge in the whole ring.
 */
MUST_CHECK int log_replay(struct log *log, bool search, record_applier *apply, void *context,
			  struct error *error);
/* Makes the replayed records durable and starts a new epoch. */
MUST_CHECK int log_start(struct log *log, struct error *error);

/*
 * Returns once the record would survive a killed process; on byte-addressable media, power loss.
 * -EAGAIN if a checkpoint must come first. `spare` bytes are left for others.
 */
MUST_CHECK int log_append(struct log *log, struct record *record, uint64_t spare,
			  uint64_t *payload_position);
/* One sync serves all who wait. -EAGAIN if only a checkpoint can make `position` durable. */
MUST_CHECK int log_sync(struct log *log, uint64_t position);
/* Records the present positions in the label, durably, which makes older copies detectable. */
void log_relabel(struct log *log);
/* Frees the space before `position`, which a commit has made durable elsewhere. */
void log_release(struct log *log, uint64_t position);

/* On byte-addressable media: maps a little of the ring. Returns false once that is pointless. */
bool log_prefault(struct log *log);

MUST_CHECK int log_read(const struct log *log, uint64_t position, void *buffer, size_t length);
/* -EBADMSG if the bytes are damaged. */
MUST_CHECK int log_read_piece(const struct log *log, uint64_t ino, const struct piece *piece,
			      uint8_t *bytes);

static inline uint64_t log_used(const struct log *log)
{
	uint64_t tail = log->tail; /* first, so that it cannot pass the head read below */
	return log->head - tail;
}
