/* The order in which recovery, cleaning and a checkpoint follow each other. Under the work lock. */
#pragma once

#include "tiers/store/checkpoint/checkpoint.h"
#include "tiers/store/recovery/survey.h"
#include "tiers/store/recovery/upkeep.h"

struct maintenance {
	const struct store_env *env;
	struct database *database;
	struct journal *journal;
	struct space *space;
	struct checkpointer *checkpointer;
	struct upkeep *upkeep;
	struct recovery_parts recovery;
};

/*
 * Checkpoints one overlay, and records how that went. It lets go of the lock while a spool is full,
 * and waits for ever unless it `is_asked` for.
 */
MUST_CHECK int maintain_once(const struct maintenance *uses, bool is_asked, struct error *error);
/* A step of cleaning, of the history or of compression. Returns whether more may be left. */
bool maintain_idle_step(const struct maintenance *uses);
/* All that the backing's copy of the metadata needs. Lets others have the lock between steps. */
MUST_CHECK int maintain_whole_history(const struct maintenance *uses, struct error *error);
