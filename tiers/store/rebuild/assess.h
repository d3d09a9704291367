/* Compares the database with the backing's history at opening. Writes nothing. */
#pragma once

#include "tiers/store/rebuild/rebuild.h"

struct assessment {
	enum verdict {
		VERDICT_KEEP, /* and roll it forward, if it is behind */
		VERDICT_REBUILD,
		VERDICT_SALVAGE,
	} verdict;
	struct catalog catalog;
	struct rebuild rebuild;
	struct store_state state; /* that the store is to have */
	uint64_t finished_base;	  /* 0 if there is none */
	uint64_t unused_sequence; /* above all that the backing speaks of */
	bool history_is_damaged;
	bool is_rolled_back; /* later commits are given up */

	/* The database as it was found. */
	struct error fault; /* empty if it has none */
	bool has_former;
	struct store_state former;
	bool former_is_ancestor; /* provably */
	bool lacks_segments;	 /* that it needs, and did not know to be missing */
};

/* Leaves the database open for reading if it can be. Call assessment_free whatever it returns. */
MUST_CHECK int assess(const struct store_env *env, const struct home *home, struct backing *backing,
		      struct database *database, struct assessment *assessment,
		      struct error *error);
/* Once nothing else can refuse the mount. */
void assessment_report(const struct assessment *found, struct health *health);
void assessment_free(struct assessment *assessment);
/* Whether a salvage should begin from the former database. */
bool assessment_uses_former(const struct assessment *found);
