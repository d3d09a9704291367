/* Keeps both copies of the metadata whole, each from the other. Under the work lock. */
#pragma once

#include "tiers/store/commit/committer.h"

struct upkeep;

struct upkeep_parts {
	const struct store_env *env;
	const struct log *log;
	struct backing *backing;
	struct reserve *reserve;
	struct database *database;
	struct history *history;
	struct views *views;
	struct committer *committer;
};

struct upkeep *upkeep_create(struct upkeep_parts parts);
void upkeep_destroy(struct upkeep *upkeep);

/* Unless `is_asked`, both wait ever longer before they try again what has failed. */

/* Rebuilds the database if it has shown damage. Returns 1 if it did. Readers go on meanwhile. */
MUST_CHECK int upkeep_database(struct upkeep *upkeep, bool is_asked, struct error *error);
/* Whether it has done so since this was last called. */
bool upkeep_take_rebuild(struct upkeep *upkeep);
/* Takes a step of a new base if one is due. Returns 1 if more are left. */
MUST_CHECK int upkeep_base(struct upkeep *upkeep, bool is_asked, struct error *error);
