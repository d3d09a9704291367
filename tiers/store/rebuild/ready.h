/* Does at opening what an assessment has called for. */
#pragma once

#include "tiers/store/rebuild/assess.h"

/*
 * Leaves the database open and showing `found->state`, which a salvage changes. It is in doubt
 * if it could not be written, and `trouble` then has the result that `error` tells of.
 * `is_continued` says that the log goes on from that state, so that no database can have held more.
 */
MUST_CHECK int ready_database(struct assessment *found, bool is_continued, int *trouble,
			      struct error *error);
