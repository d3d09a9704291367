/* Reads file data from the first tier that has it. */
#pragma once

#include "tiers/reply.h"
#include "tiers/store/view.h"

/* `flags` are cache flags. Holes read as zeros; anything that cannot be verified is -EIO. */
MUST_CHECK int view_read(const struct view *view, uint64_t ino, uint64_t offset, size_t length,
			 unsigned flags, struct reply *reply);
void store_read_done(struct store *store, struct reply *reply);

/* Bytes of one frame, through the caches but unseen by them. The caller keeps its segment alive. */
MUST_CHECK int store_read_frame(struct store *store, const struct frame_ref *frame, uint32_t skip,
				uint32_t length, uint8_t *to);
