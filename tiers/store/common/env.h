/* What every job of a store is told. Fixed once the store is open. */
#pragma once

#include "meta/util/ticket_lock.h"
#include "tiers/store/common/health.h"

struct bucket;

struct store_env {
	struct options options; /* with the durability decided */
	struct host host;
	struct loss_listener losses;
	uint64_t salt; /* of name hashes and frame checksums */
	struct counters *counters;
	struct health *health;
	struct bucket *bucket;	       /* NULL if the backing is a directory */
	struct ticket_lock *work_lock; /* held for every change to the database and the backing */
};
