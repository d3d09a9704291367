/* Moves what is live out of one segment. */
#pragma once

#include "tiers/store/gc/private.h"

/* `next` is the segment likely to follow, or 0. */
MUST_CHECK int relocate_segment(struct gc *gc, uint32_t number, uint32_t next, bool *emptied,
				struct error *error);
