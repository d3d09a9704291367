/*
 * The chunk records that commits have lately read or written, which the next mostly wants again.
 * They cannot be stale: only commits change the database, each passes its batch through here, and
 * all is forgotten when the database is opened again. Work lock.
 */
#pragma once

#include "tiers/store/view/extent_cache.h"

struct recent_chunks {
	struct extent_cache *cache;
	uint64_t era; /* stands for the view: the last commit's */
	struct counters uncounted;
};

void recent_init(struct recent_chunks *recent, uint64_t bytes);
void recent_destroy(struct recent_chunks *recent);
/* As db_get_chunk, from a snapshot that has the last commit. */
MUST_CHECK int recent_get(struct recent_chunks *recent, const struct db_snapshot *snapshot,
			  struct key key, struct chunk *chunk);
/* Once the database has taken it. */
void recent_note_commit(struct recent_chunks *recent, const struct db_batch *batch);
void recent_forget(struct recent_chunks *recent);
