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

/* Checkpoints one overlay, and records how that went. */
MUST_CHECK int maintain_once(const struct maintenance *uses, struct error *error);
/*
 * Frees more than the log's writes can kill, so that they cannot outrun it, but no more, so that
 * a large deletion does not stall them. Returns whether more may be left. Its trouble is no reason
 * to hold writers up either: it is tried again next time.
 */
bool maintain_dead_space(const struct maintenance *uses, struct error *error);
/* A step of whatever the backing's copy of the metadata needs. Returns whether more is left. */
bool maintain_history(const struct maintenance *uses);
/* All of it. Lets others have the work lock between the steps. */
MUST_CHECK int maintain_whole_history(const struct maintenance *uses, struct error *error);
