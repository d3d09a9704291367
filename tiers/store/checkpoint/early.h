/*
 * On a full disk the checkpoint that would free space may be stuck behind one that needs it. Replay
 * repeats the deletions in the log anyway, so once they are durable there they can be made early.
 */
#pragma once

#include "tiers/store/checkpoint/parts.h"
#include "tiers/store/commit/commit.h"

/* Start from {0}. */
struct early_deletions {
	struct numbers inodes; /* sorted; checkpoints pass over them */
	uint64_t until;	       /* the log position at which the checkpoints have caught up */
};

/* Returns 1 if there was anything new to free. */
MUST_CHECK int early_delete(struct early_deletions *early, const struct checkpointer_parts *uses,
			    struct error *error);
