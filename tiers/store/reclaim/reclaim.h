/*
 * Makes room for writers that have run out. They only ask and wait: the checkpoints and cleaning
 * run on a thread of its own, unless the host is manual. Thread-safe.
 */
#pragma once

#include "tiers/store/background/background.h"

struct reclaim;

struct reclaim_parts {
	const struct store_env *env;
	const struct log *log;
	struct space *space;
	struct gc *gc;
	struct background *background;
};

struct reclaim *reclaim_create(struct reclaim_parts parts);
void reclaim_destroy(struct reclaim *reclaim);

/* Waits for a checkpoint, unless the log's tail has moved from `seen_tail`. */
MUST_CHECK int reclaim_log(struct reclaim *reclaim, uint64_t seen_tail);
/* -ENOSPC if it cannot be given room, even after a checkpoint and cleaning. */
MUST_CHECK int reclaim_space(struct reclaim *reclaim, struct demand demand);
/* The same, but goes by a new measurement even if the last one would do. */
MUST_CHECK int reclaim_space_afresh(struct reclaim *reclaim, struct demand demand);
/* Whether others have taken the room made for a writer, so that all must go through the queue. */
bool reclaim_is_starved(const struct reclaim *reclaim);
/* The log now holds something that may free space. */
void reclaim_note_deletion(struct reclaim *reclaim);
