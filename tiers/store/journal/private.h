#pragma once

#include "tiers/store/journal/journal.h"

enum { PACED_SIZES = 3 };

struct generation {
	struct overlay *overlay;
	uint64_t end, since_ns; /* once it is sealed */
};

struct journal {
	const struct store_env *env;
	struct views *views;
	struct log log;

	/* Shared from reserving log space until the overlay has the record; exclusive to seal. */
	pthread_rwlock_t gate;
	struct generation generations[OVERLAYS]; /* oldest first; moved under the work lock too */
	atomic_uint sealed;			 /* how many; the next takes new records */
	struct pending sealed_pending;
	uint64_t sealed_memory;

	/* Under the work lock. */
	uint64_t frozen_position;
	uint64_t pages_read_mark; /* at the last checkpoint */
	double released_share;	  /* of the log or the memory, since the last drain was noted */

	atomic_bool is_frozen;
	_Atomic uint64_t memory_bytes;			 /* of all overlays, as last seen */
	_Atomic uint64_t thawing_bytes, thawing_promise; /* checkpointed, but not yet measured */
	_Atomic uint64_t active_since_ns, sealed_since_ns;
	_Atomic uint64_t step_since_ns; /* when the oldest could first have been taken */
	_Atomic uint64_t drain_ns;	/* what a full log would take */
	_Atomic uint64_t paced_until_ns[PACED_SIZES];
};

/* Small records cost more memory than log, so the overlays have a limit of their own. */
static inline uint64_t journal_memory_limit(const struct journal *journal)
{
	return MAX(32 * MIB, journal->log.capacity / 4);
}

/* Freeing space must work when all else is refused, so it may use what others leave. */
static inline uint64_t journal_spare_bytes(const struct journal *journal)
{
	return journal->log.capacity / 16;
}
