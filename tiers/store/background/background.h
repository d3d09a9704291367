/* When checkpoints, cleaning and syncs of the log run by themselves. Thread-safe. */
#pragma once

#include "tiers/store/background/maintain.h"

struct background;

/* Work may be asked for at once, but runs by itself only after background_start. */
struct background *background_create(struct maintenance parts);
void background_destroy(struct background *background);
MUST_CHECK int background_start(struct background *background);
/* Waits for the work in hand. */
void background_stop(struct background *background);

/* After a commit: arranges for it to be synced and checkpointed in time. */
void background_schedule(struct background *background);
/* Asks for a checkpoint soon. */
void background_hurry(struct background *background);
/* Asks for one at once, which measures the space too. */
void background_wake(struct background *background);

/* As maintain_whole_history, under the work lock. */
MUST_CHECK int background_finish_history(struct background *background, struct error *error);
/* On the caller's thread, under the work lock. A failure is tried again in the background. */
MUST_CHECK int background_checkpoint_once(struct background *background, struct error *error);
/* The same, until all that was committed before is checkpointed. */
MUST_CHECK int background_checkpoint_all(struct background *background, struct error *error);
