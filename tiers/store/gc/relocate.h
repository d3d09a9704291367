/* Moves what is live out of one segment, if the disk has room for that. */
#pragma once

#include "tiers/store/gc/private.h"

struct relocating {
	uint32_t number;
	uint32_t next;	 /* the segment likely to follow, or 0 */
	bool compresses; /* frames that are raw, instead of moving them as they are */
};

MUST_CHECK int relocate_segment(struct gc *gc, struct relocating relocating, bool *emptied,
				struct error *error);
