/*
 * One atomic change to the database, with the frames it names. Built under the work lock, against
 * the current view's snapshot: what it has put so far cannot be read back.
 */
#pragma once

#include "tiers/store/commit/committer.h"

struct commit {
	struct committer *committer;
	const struct db_snapshot *snapshot;
	struct db_batch batch;
	struct store_state state;
	struct usage_change *changes; /* by segment */
	struct error *error;
};

void commit_begin(struct commit *commit, struct committer *committer, struct error *error);
/*
 * If `result` is 0: syncs the frames, then the history, then the database, and replaces the view,
 * dropping the frozen overlay and releasing the log if the state has reached its position.
 * Otherwise gives up.
 */
MUST_CHECK int commit_end(struct commit *commit, int result);
/* One that changes only the state's own account of the history. */
MUST_CHECK int commit_nothing(struct committer *committer, struct error *error);
/* Ends one that has no frames, without making it. */
void commit_discard(struct commit *commit);

/* As db_get_chunk. */
MUST_CHECK int commit_get_chunk(struct commit *commit, struct key key, struct chunk *chunk);

/* Stores bytes [start, end) of a chunk as a new frame and offers it to the caches. */
MUST_CHECK int commit_add_frame(struct commit *commit, struct key chunk, const uint8_t *raw,
				enum effort effort, unsigned cache_flags, struct extent *extent);
/* Appends a frame as it is, and updates `frame` to say where. */
MUST_CHECK int commit_move_frame(struct commit *commit, const uint8_t *stored,
				 struct frame_ref *frame);

/* The last frame should be compressed when there is time. */
void commit_note_haste(struct commit *commit);

/* Keeps the totals, the segments' usage and the caches in step. Returns the change in pages. */
int commit_account(struct commit *commit, const struct chunk *before, const struct chunk *after);
void commit_account_promises(struct commit *commit, const struct inode *before,
			     const struct inode *after);
/* Deletes an inode's keys in [first, last]; adds the pages they held to `pages`. */
MUST_CHECK int commit_delete_range(struct commit *commit, struct key first, struct key last,
				   uint64_t *pages);
MUST_CHECK int commit_delete_inode(struct commit *commit, uint64_t ino);
void commit_grow_segment(struct commit *commit, uint32_t segment, uint64_t bytes);

/* Makes `state` the current one, after a commit that is known to be durable. */
void commit_install(struct committer *committer, const struct store_state *state);
