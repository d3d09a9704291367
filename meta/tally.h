/* Adds up every record, to see whether the totals kept apart from them vouch for the scan. */
#pragma once

#include "meta/records.h"

/* Start from {0}. */
struct tally {
	uint64_t inodes, entries, directory_sizes;
	uint64_t data_bytes, inline_bytes, live_bytes;
	uint64_t segment_bytes, segment_live_bytes;
	uint64_t malformed;
	struct chunk chunk;
};

record_visitor tally_record;
/* Also frees it. */
bool tally_agrees(struct tally *tally, const struct store_state *state);
/* Scans the whole database. */
MUST_CHECK int db_vouch(struct db *db, const struct store_state *state, bool *agrees);
