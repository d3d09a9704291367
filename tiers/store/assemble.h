/* Makes the jobs of a store and hands each the others that it uses. */
#pragma once

#include "tiers/store/private.h"

struct store *store_allocate(const struct options *options, const struct host *host);
/* Finds its parts, and makes enough to inspect them. Writes nothing. */
MUST_CHECK int store_find(struct store *store, const char *path, struct error *error);
/* The rest, once the store has been accepted. No work starts by itself yet. */
MUST_CHECK int store_assemble(struct store *store, const struct store_state *state,
			      struct error *error);
struct recovery_parts store_recovery_parts(const struct store *store);
