/*
 * Finds a store's parts, and the proof that they are its own. Inspecting writes nothing, so
 * whatever is refused is left as it was; preparing comes only after every check has passed.
 */
#pragma once

#include "tiers/store/home/layout.h"

/* Call home_close whatever home_inspect returns. */
MUST_CHECK int home_inspect(struct home *home, const char *path, const struct options *options,
			    bool restores, struct error *error);
/* Makes the directories of a store that is forming, and claims the backing directory. */
MUST_CHECK int home_prepare(struct home *home, struct error *error);
/* Makes `wanted` the superblock. */
MUST_CHECK int home_remember(struct home *home, struct error *error);
void home_close(struct home *home);
/* Writes `label`, as this copy's and with its superblock. */
MUST_CHECK int home_relabel(struct home *home, struct error *error);
