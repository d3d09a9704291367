/* Makes a store of its own from this one's last checkpoint. */
#pragma once

#include "tiers/store/background/background.h"

struct snapshot_parts {
	const struct store_env *env;
	const struct home *home;
	struct backing *backing;
	struct database *database;
	struct views *views;
	struct committer *committer;
	struct space *space;
	struct gc *gc;
	struct background *background;
};

/* Takes the work lock itself. `directory` is an absolute path that is missing or empty. */
MUST_CHECK int snapshot_take(const struct snapshot_parts *uses, const char *directory,
			     const struct progress *progress, struct error *error);
