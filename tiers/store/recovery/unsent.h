/* At a mount: what earlier mounts left for the bucket. */
#pragma once

#include "tiers/store/history/history.h"
#include "tiers/store/journal/journal.h"

/* How old that may be; 0 if there is none. Only while nothing is being sent, as when read-only. */
uint64_t unsent_age_ns(const struct store_env *env, struct journal *journal,
		       const struct store_state *state);
/* Before the mount's first commit. It is not to look any younger for the mount. */
void unsent_recall_age(const struct store_env *env, struct journal *journal,
		       const struct history *history, const struct store_state *state);
/* Notes any damage to that part of the history, lest it replace a whole one in the bucket. */
void unsent_check_history(const struct store_env *env, struct history *history,
			  const struct catalog *catalog, const struct store_state *state);
