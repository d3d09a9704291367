/* Decides whether the log continues the database, and replays it. Writes nothing. */
#pragma once

#include "tiers/store/home/layout.h"
#include "tiers/store/journal/journal.h"
#include "tiers/store/rebuild/assess.h"

/*
 * Leaves the journal without a log if a new, empty one is to take the place of the one found.
 * `discarded` gets the reason if discard_log takes effect.
 */
MUST_CHECK int recover_log(struct journal *journal, const struct home *home,
			   const struct options *options, const struct assessment *assessment,
			   struct error *discarded, struct error *error);
/* Whether the log was checkpointed beyond `state`. */
bool log_shows_lost_commits(const struct home *home, const struct store_state *state);
