/* What gives way when writers outrun the checkpointer. */
#pragma once

#include "tiers/store/store.h"

/* Pauses the caller in proportion to its bytes, if the log is nearly full. */
void pressure_throttle(struct store *store, uint64_t bytes);

/*
 * Under the work lock: how hard to compress the next frame. Only an overwrite of less than a frame
 * may go uncompressed, since it gains least and is the likeliest to be replaced in its turn.
 */
enum effort pressure_effort(const struct store *store, bool is_lone_overwrite);

/* Once a checkpoint: whether writers forced it, and nobody has read since the one before. */
bool pressure_is_blind_burst(struct store *store);
