/*
 * Tells a daemon that is serving from one that is finishing. The store's own lock says only that
 * it is in use, so a daemon also holds two byte-range locks on the store's directory. Those write
 * nothing, vanish with the process and are seen from every namespace.
 */
#pragma once

#include "meta/util/error.h"

/* Marks the store as served. Returns a descriptor to keep until the store is closed, or -1. */
int occupancy_claim(const char *store);
void occupancy_mark_finishing(int claim);

/* Starts zeroed. */
struct patience {
	uint64_t since_ns;
	bool announced;
};

/*
 * After -EBUSY from `store`, a resolved path: pauses and returns true if another try may succeed.
 * Otherwise it may put a better reason in `error`.
 */
bool occupancy_wait(const char *store, struct patience *patience, struct error *error);
