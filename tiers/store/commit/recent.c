#include "tiers/store/commit/recent.h"

void recent_init(struct recent_chunks *recent, uint64_t bytes)
{
	recent->cache = extent_cache_create(bytes, &recent->uncounted);
	recent->era = 1;
}

void recent_destroy(struct recent_chunks *recent)
{
	if (recent->cache)
		extent_cache_destroy(recent->cache);
}

int recent_get(struct recent_chunks *recent, const struct db_snapshot *snapshot, struct key key,
	       struct chunk *chunk)
{
	return extent_cache_get(recent->cache, snapshot, recent->era, key, chunk);
}

void recent_note_commit(struct recent_chunks *recent, const struct db_batch *batch)
{
	struct change change;
	for (struct reader in = db_batch_reader(batch); change_take(&in, &change);) {
		if (change.type == CHANGE_DELETE_RANGE)
			recent_forget(recent);
		else if (change.key.kind == KEY_CHUNK && change.type != CHANGE_EXTENTS)
			extent_cache_put(recent->cache, recent->era, change.key, change.value,
					 change.length);
	}
}

void recent_forget(struct recent_chunks *recent)
{
	recent->era++;
}
