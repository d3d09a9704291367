/* Brings the database in step with the backing's history. Under the work lock. */
#pragma once

#include "tiers/store/database/database.h"
#include "tiers/store/history/walk.h"

struct rebuild {
	const struct store_env *env;
	struct database *database;
	struct history_source source;
	uint64_t base; /* to begin from; it may be missing */
	uint64_t last; /* the commit to reach */
};

/* Commits what it lacks. If it is in doubt, only shows it, which works for one commit. */
MUST_CHECK int rebuild_catch_up(const struct rebuild *rebuild, struct error *error);
/* Makes a draft from the history alone. -EUCLEAN, and no draft, if that would lose anything. */
MUST_CHECK int rebuild_draft(const struct rebuild *rebuild, struct draft *draft,
			     struct error *error);
/*
 * Makes a draft from what is left of the history and, unless `former` is NULL, of the database,
 * which has that state. Then begins the history again from the draft, as commit `sequence`, and
 * sets the old one aside. What is lost leaves `state->needs_repair`.
 */
MUST_CHECK int rebuild_salvage(const struct rebuild *rebuild, const struct store_state *former,
			       uint64_t sequence, struct draft *draft, struct store_state *state,
			       struct error *error);
