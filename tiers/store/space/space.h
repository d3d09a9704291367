/*
 * A write is acknowledged long before it reaches the backing disk, so it is admitted only against
 * space that is known to be there, counting everything pending as if it will not compress.
 *
 *     | live | promised | for growth | headroom | to clean into | metadata |
 *
 * Dead space counts as free, since the cleaner can make it so. Every overwrite needs a new place
 * before it frees the old one, so growth must leave the headroom to those.
 */
#pragma once

#include "tiers/store/database/database.h"
#include "tiers/store/history/history.h"
#include "tiers/store/journal/journal.h"
#include "tiers/store/space/holds.h"

struct space;

struct space_parts {
	const struct store_env *env;
	struct backing *backing;
	struct reserve *reserve;
	struct database *database;
	struct history *history;
	struct views *views;
	struct journal *journal;
};

struct space *space_create(struct space_parts parts);
void space_destroy(struct space *space);

/* Under the work lock. Measures the disks, and fits the reserve to what it finds. */
void space_measure(struct space *space);
/* The same, and looks at every segment even if it has just done so. */
void space_survey(struct space *space);
/* The same for the last time: the log is empty, and needs nothing held for it. */
void space_close(struct space *space);
struct holds *space_holds(struct space *space);
/* Whether the disk has room for so much more in segments. If so, none of it is held back. */
bool space_borrow(struct space *space, uint64_t bytes);

/* What the last measurement means for the background. Under the work lock. */
struct space_outlook {
	uint64_t dead_limit; /* with more that could be cleaned, writers would have to wait */
	uint64_t dead_in_snapshots;
	bool is_tight;		/* saving space counts for more than saving time */
	bool capacity_is_tight; /* and the disk has plenty more */
	bool has_promised_dead_space;
	bool is_home_short; /* the store's own disk is nearly full */
	bool wants_flush;   /* the database's own log takes space that is needed */
	bool is_unsettled;  /* space is lent that a later measurement should take back */
};
const struct space_outlook *space_outlook(const struct space *space);

/* The rest is thread-safe, and goes by the last measurement and what is pending now. */

struct demand {
	enum claim claim;
	struct pending takes;
	uint64_t prepaid_bytes; /* of the data: what was promised, or takes the place of other data
				 */
};

enum supply {
	SUPPLY_READY,
	SUPPLY_AFTER_CLEANING,
	SUPPLY_AFTER_CHECKPOINT, /* if what is pending replaces as much as it adds */
	SUPPLY_NONE,		 /* unless what is pending, or a neighbour, frees some */
	SUPPLY_NEVER,
};
enum supply space_supply(const struct space *space, struct demand demand);

/*
 * For one thread at a time, from before it asks for a promise until the journal has it; then 0.
 * Returns whether the disk is held for it. If not, the next measurement sees to that.
 */
bool space_expect_promise(struct space *space, uint64_t bytes);

struct space_figures {
	uint64_t total, free;
	uint64_t available; /* of that, for growth */
	uint64_t for_records;
};
struct space_figures space_figures(const struct space *space);
/* Whether nothing much could grow, even if all that is pending turned out to take no room. */
bool space_is_full(const struct space *space);
/* Whether the figures are old enough for others on the disk to have changed them. */
bool space_is_stale(const struct space *space);
uint64_t space_segment_size(const struct space *space);
