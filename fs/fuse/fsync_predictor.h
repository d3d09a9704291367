/* Learns which kinds of change a client follows with fsync, so that the sync can begin early. */
#pragma once

#include "meta/util/base.h"

enum { PREDICTOR_KINDS = 128 };

/* One thread's. Start from {0}. */
struct fsync_predictor {
	uint8_t streaks[PREDICTOR_KINDS]; /* how often in a row an fsync has come next */
	unsigned last_kind;		  /* of change; 0 after an fsync */
};

/* `bytes` is the length of a write, or 0. Returns whether an fsync is likely to come next. */
bool fsync_predictor_note_change(struct fsync_predictor *predictor, uint32_t opcode,
				 uint32_t bytes);
void fsync_predictor_note_fsync(struct fsync_predictor *predictor);
