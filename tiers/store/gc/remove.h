/* Deletes segments that have nothing live: first their files, then, together, their records. */
#pragma once

#include "tiers/store/gc/private.h"

/* Of those that commits have emptied. Returns 1 if it stopped with more left. */
MUST_CHECK int remove_emptied(struct gc *gc, struct error *error);
/* Before the work lock is given up, whatever the `result` so far, which it passes on. */
MUST_CHECK int forget_removed(struct gc *gc, int result, struct error *error);
