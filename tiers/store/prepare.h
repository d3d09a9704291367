/* The two halves of opening that come before the jobs are put together. */
#pragma once

#include "tiers/store/private.h"
#include "tiers/store/rebuild/assess.h"

/* Start from {0}; end with assessment_free. */
struct opening {
	struct assessment found;
	bool leftovers_are_dead;
};

/*
 * A restore that needs no repair commits nothing, so the backing's own store can still go on, with
 * its log, until the new one is mounted.
 */
bool store_is_only_made(const struct store *store, const struct store_state *state);

/* Every check that can refuse the mount. Writes nothing. */
MUST_CHECK int store_inspect(struct store *store, const char *path, struct opening *opening,
			     struct error *error);
/* Makes, upgrades or rebuilds what is needed, and starts the history. */
MUST_CHECK int store_prepare(struct store *store, struct opening *opening, struct error *error);
