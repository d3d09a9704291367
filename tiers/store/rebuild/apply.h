/* Applies what a walk of the history tells to a database. */
#pragma once

#include "meta/records.h"
#include "tiers/store/database/database.h"
#include "tiers/store/history/walk.h"

/* In order, not overlapping. Their bounds need not be keys that a record could have. */
struct key_ranges {
	ARRAY_OF(struct key_range);
};

struct applier {
	enum { APPLY_COMMITS, APPLY_PATCH, APPLY_TO_DRAFT } mode;
	struct database *database;
	struct db *db;
	const struct key_ranges *only; /* NULL: every record */
	struct error *error;
	bool has_lost; /* any record that it was to apply */

	struct db_snapshot *snapshot;
	struct db_batch batch;
	struct chunk chunk, inserted;
};

struct history_visitor applier_visitor(struct applier *applier);
void applier_free(struct applier *applier);
