#pragma once

#include "tiers/store/journal/journal.h"

struct journal {
	const struct store_env *env;
	struct views *views;
	struct log log;

	/* Shared from reserving log space until the overlay has the record; exclusive to freeze. */
	pthread_rwlock_t gate;
	struct overlay *active;

	/* Under the work lock. */
	struct overlay *frozen;
	uint64_t frozen_position;
	uint64_t pages_read_mark; /* at the last checkpoint */

	_Atomic uint64_t frozen_bytes; /* of space that the frozen overlay will take */
	_Atomic uint64_t active_since_ns, frozen_since_ns;
	_Atomic uint64_t drain_ns_per_mib, throttle_debt_ns;
};
