/* Takes a store's superblock from its backing. Writes nothing. */
#pragma once

#include "tiers/store/home/layout.h"

bool origin_has_database(const struct home *home);
/* For a directory that is still a store, but for its superblock. False if it is not. */
bool origin_recall(struct home *home, const struct options *options);
/* For one that is to become a store. `found` is the result of reading its superblock. */
MUST_CHECK int origin_restore(struct home *home, const struct options *options, int found,
			      struct error *error);
