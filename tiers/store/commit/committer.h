/*
 * What lasts from one commit to the next: the growing segment, the compressor, the frame ids, and
 * what commits have left to be tidied. All of it is under the work lock.
 */
#pragma once

#include "meta/util/numbers.h"
#include "tiers/backing/frame.h"
#include "tiers/store/space/space.h"

struct committer;

struct committer_parts {
	const struct store_env *env;
	struct backing *backing;
	struct decoder *decoder;
	struct cache *cache;
	struct reserve *reserve;
	struct database *database;
	struct history *history;
	struct views *views;
	struct journal *journal;
	struct space *space;
};

struct committer *committer_create(struct committer_parts parts);
void committer_destroy(struct committer *committer);

/* No id below `next` is given out from now on. */
void committer_skip_frames(struct committer *committer, uint64_t next);
uint64_t committer_next_frame(const struct committer *committer);

/* No segment below `next` is begun, or taken for a leftover, from now on. */
void committer_skip_segments(struct committer *committer, uint32_t next);
uint32_t committer_next_segment(const struct committer *committer);

/* Whether this is the segment that commits append to. */
bool committer_is_growing(const struct committer *committer, uint32_t segment);
/* The next frame begins a new segment. */
void committer_seal(struct committer *committer);
/* The same, unless the growing one has room for `bytes`. */
void committer_seal_unless_room(struct committer *committer, uint64_t bytes);

/* Segments that had nothing live when last seen. Hints only, and the caller's to free. */
struct numbers committer_take_emptied(struct committer *committer);
void committer_note_emptied(struct committer *committer, uint32_t segment);

/* Whether the backing may hold segments or tails that no commit names. */
bool committer_is_untidy(const struct committer *committer);
void committer_set_untidy(struct committer *committer, bool is_untidy);

/* Whether a segment may have been marked SEGMENT_HASTY since this was last called. */
bool committer_take_haste(struct committer *committer);
void committer_note_haste(struct committer *committer);
