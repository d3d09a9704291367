/* Learns which kinds of change a client follows with fsync, so that the sync can begin early. */
#pragma once

#include "meta/base.h"

enum { FORESIGHT_KINDS = 128 };

/* One thread's. Start from {0}. */
struct foresight {
	uint8_t streaks[FORESIGHT_KINDS]; /* how often in a row an fsync has come next */
	unsigned last_kind;		  /* of change; 0 after an fsync */
};

/* `bytes` is the length of a write, or 0. Returns whether an fsync is likely to come next. */
bool foresight_note_change(struct foresight *foresight, uint32_t opcode, uint32_t bytes);
void foresight_note_fsync(struct foresight *foresight);
