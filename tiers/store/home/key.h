/* Finds the key of a store's backing, or makes one for a new store. */
#pragma once

#include "tiers/store/home/layout.h"

/* Sets `cipher`, and what `wanted` says of the key. Writes nothing. */
MUST_CHECK int key_unlock(struct home *home, const struct options *options, struct error *error);
/* Notes in the store that it is encrypted, so that no label can say otherwise. */
MUST_CHECK int key_mark(const struct home *home, struct error *error);
/* Whether the key file would still open the store. */
MUST_CHECK int key_check(const struct home *home, struct error *error);
