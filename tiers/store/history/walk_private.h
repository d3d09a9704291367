#pragma once

#include <errno.h>

#include "tiers/store/history/walk.h"

static inline int walk_failure(const struct history_source *source, int result, struct error *error)
{
	if (result == -EPROTONOSUPPORT)
		return error_set(
			error, result,
			"the metadata in %s has an unknown format version; upgrade nvtierfs",
			source->backing->location);
	return error_errno(error, result, "cannot read the metadata in %s",
			   source->backing->location);
}

/* Keeps the state as it passes. */
static inline int walk_tell(struct history_walk *walk, const struct change *change)
{
	int result = change->key.kind == KEY_STATE && change->type == CHANGE_PUT
			     ? store_state_decode(change->value, change->length, &walk->state)
			     : 0;
	return result || !walk->visitor.change
		       ? result
		       : walk->visitor.change(walk->visitor.context, change);
}

static inline int walk_pause(struct history_walk *walk, uint64_t offset)
{
	int result = walk->visitor.pause ? walk->visitor.pause(walk->visitor.context) : 0;
	uint64_t done = walk->done_bytes + offset;
	return result ? result : progress_step(walk->progress, done, MAX(done, walk->total_bytes));
}
