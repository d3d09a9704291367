/*
 * The cleaner: moves what is live out of segments that are partly dead, and deletes them. What it
 * moves has outlived its neighbours, so it gets segments apart from fresh writes. Work lock.
 */
#pragma once

#include "tiers/store/commit/committer.h"
#include "tiers/store/damage/damage.h"

struct gc;

struct gc_parts {
	const struct store_env *env;
	struct backing *backing;
	struct decoder *decoder;
	struct cache *cache;
	struct damage *damage;
	struct views *views;
	struct journal *journal;
	struct space *space;
	struct committer *committer;
};

enum gc_mode {
	GC_ROUTINE,  /* keep the dead space within bounds */
	GC_URGENT,   /* free space that is waited for */
	GC_THOROUGH, /* free all that is worth the work */
};

struct gc *gc_create(struct gc_parts parts);
void gc_destroy(struct gc *gc);

/* Lets others have the work lock after each segment. */
MUST_CHECK int gc_run(struct gc *gc, enum gc_mode mode, const struct progress *progress,
		      struct error *error);
/* Keeps the lock, but stops once it has freed `enough` bytes. Returns 1 if more may be left. */
MUST_CHECK int gc_step(struct gc *gc, enum gc_mode mode, uint64_t enough, struct error *error);
/* Deletes some of the segments that have nothing live. Returns 1 if more are left. */
MUST_CHECK int gc_delete_emptied(struct gc *gc, struct error *error);
/* Writes again one segment that was stored raw for lack of time. Returns 1 if there was one. */
MUST_CHECK int gc_compress(struct gc *gc, struct error *error);
/* Moves a segment's frames and deletes it; -EIO if some must stay. */
MUST_CHECK int gc_replace(struct gc *gc, uint32_t number, struct error *error);
/* Frees its buffers. */
void gc_rest(struct gc *gc);
