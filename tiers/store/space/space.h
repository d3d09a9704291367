/*
 * A write is acknowledged long before it reaches the backing disk, so it is admitted only against
 * space that is known to be there, counting everything pending as if it will not compress.
 */
#pragma once

#include "tiers/backing/backing.h"
#include "tiers/store/database/database.h"
#include "tiers/store/history/history.h"
#include "tiers/store/journal/journal.h"

struct space;

struct space_parts {
	const struct store_env *env;
	const struct home *home;
	struct backing *backing;
	struct database *database;
	struct history *history;
	struct views *views;
	struct journal *journal;
};

struct space *space_create(struct space_parts parts);
void space_destroy(struct space *space);
/* Under the work lock. The rest is thread-safe, and gives what this found. */
void space_measure(struct space *space);

/* Whether the figures are old enough for others on the disk to have changed them. */
bool space_is_stale(const struct space *space);
uint64_t space_total(const struct space *space);
uint64_t space_available(const struct space *space);
/* How much more may be written, after what is pending. */
uint64_t space_unclaimed(const struct space *space);
uint64_t space_segment_size(const struct space *space);
