/* Gets what can be got from a database with damaged tables. */
#pragma once

#include "tiers/store/rebuild/apply.h"

/* The ranges that cannot be scanned. They may take in good records between two bad blocks. */
MUST_CHECK int find_unreadable(struct db *db, struct key_ranges *ranges);
/* Copies all but those. */
MUST_CHECK int copy_readable(struct db *from, const struct key_ranges *unreadable, struct db *to,
			     struct error *error);
