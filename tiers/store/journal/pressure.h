/* What gives way when writers outrun the checkpointer. */
#pragma once

#include "tiers/backing/frame.h"
#include "tiers/store/journal/journal.h"

/* Under the work lock: the last checkpoint took so long, with the cleaning that went with it. */
void pressure_note_drain(struct journal *journal, uint64_t ns);
/* Pauses the caller in proportion to its bytes, if the log is two thirds full. */
void pressure_throttle(struct journal *journal, uint64_t bytes);

/*
 * Under the work lock: how hard to compress the next frame. Only an overwrite of less than a frame
 * may go uncompressed, since it gains least and is the likeliest to be replaced in its turn.
 */
enum effort pressure_effort(const struct journal *journal, bool is_lone_overwrite);

/* Once a checkpoint: whether writers forced it, and nobody has read since the one before. */
bool pressure_is_blind_burst(struct journal *journal);
