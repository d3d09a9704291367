/* Makes the jobs of a store and hands each the others that it uses. */
#pragma once

#include "tiers/store/private.h"

/* Enough to inspect a store. It touches nothing. */
struct store *store_allocate(const struct options *options, const struct host *host);
/* The rest, once the store has been accepted. No work starts by itself yet. */
MUST_CHECK int store_assemble(struct store *store, const struct store_state *state,
			      struct error *error);
struct recovery_parts store_recovery_parts(const struct store *store);
