/* Finishes or undoes what a crash or a failed commit left half done in the backing. */
#pragma once

#include "tiers/store/gc/gc.h"

/* How far past the last commit's frame ids a mount begins. */
#define FRAME_ID_SKIP (UINT64_C(1) << 28)

struct recovery_parts {
	struct backing *backing;
	struct history *history;
	struct damage *damage;
	struct views *views;
	struct committer *committer;
	struct gc *gc;
};

/* Under the work lock. Does nothing unless the committer is untidy. */
MUST_CHECK int recover_backing(const struct recovery_parts *uses, struct error *error);
