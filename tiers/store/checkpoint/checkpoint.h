/*
 * Moves a frozen overlay into the segments and the database. Under the work lock, in this order:
 * freeze the oldest, append and sync its frames, commit one batch that holds the log position,
 * wait for the readers of the old view, and only then release the log.
 */
#pragma once

#include "tiers/store/checkpoint/parts.h"

struct checkpointer;

struct checkpointer *checkpointer_create(struct checkpointer_parts parts);
void checkpointer_destroy(struct checkpointer *checkpointer);

/* Takes the frozen overlay, or freezes the oldest. */
MUST_CHECK int checkpoint_run(struct checkpointer *checkpointer, struct error *error);
/* On a full disk: as early_delete. */
MUST_CHECK int checkpoint_delete_early(struct checkpointer *checkpointer, struct error *error);
