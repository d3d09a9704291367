/* Work that an administrator asks for. It runs on the caller's thread. */
#include <errno.h>

#include "tiers/bucket/bucket.h"
#include "tiers/store/private.h"
#include "tiers/store/recovery/unsent.h"
#include "tiers/store/snapshot/snapshot.h"

#define QUICK_BASE_BYTES MIB

int store_checkpoint(struct store *store, struct error *error)
{
	if (store->env.options.read_only)
		return 0;
	ticket_lock(&store->work_lock);
	int result = background_checkpoint_all(store->background, error);
	if (!result)
		result = gc_run(store->gc, GC_ROUTINE, NULL, error);
	space_survey(store->space);
	ticket_unlock(&store->work_lock);
	return result;
}

int store_drain(struct store *store, struct error *error)
{
	struct store_state state = views_state(store->views);
	if (store->env.options.read_only && unsent_age_ns(&store->env, store->journal, &state))
		return error_set(
			error, -EROFS,
			"the bucket lacks the newest changes, and a read-only mount sends nothing");
	int result = store_checkpoint(store, error);
	if (result)
		return result;
	ticket_lock(&store->work_lock);
	if (!store->env.options.read_only)
		history_sound_out(store->history, &views_current(store->views)->state);
	/* A small store's changes are a large share of it, and its base is quickly written. */
	if (history_base_bytes(store->history) <= QUICK_BASE_BYTES &&
	    !history_is_damaged(store->history))
		(void)!background_finish_history(store->background, error);
	ticket_unlock(&store->work_lock);
	result = store_mend_history(store, error);
	return result ? result : bucket_flush(store->env.bucket, error);
}

int store_gc(struct store *store, const struct progress *progress, uint64_t *freed_bytes,
	     struct error *error)
{
	if (store->env.options.read_only)
		return error_set(error, -EROFS, "the filesystem is mounted read-only");
	ticket_lock(&store->work_lock);
	uint64_t before = views_current(store->views)->state.segment_bytes;
	int result = background_checkpoint_all(store->background, error);
	space_survey(store->space);
	if (!result)
		result = gc_run(store->gc, GC_THOROUGH, progress, error);
	*freed_bytes = before - MIN(before, views_current(store->views)->state.segment_bytes);
	ticket_unlock(&store->work_lock);
	return result;
}

int store_snapshot(struct store *store, const char *directory, const struct progress *progress,
		   struct error *error)
{
	struct snapshot_parts parts = {.env = &store->env,
				       .home = &store->home,
				       .backing = store->backing,
				       .database = store->database,
				       .views = store->views,
				       .committer = store->committer,
				       .space = store->space,
				       .gc = store->gc,
				       .background = store->background};
	return snapshot_take(&parts, directory, progress, error);
}

int store_set_option(struct store *store, const char *assignment, struct error *error)
{
	struct cache_options options = cache_status(store->cache).options;
	int result = options_set_live(&options, assignment, error);
	return result ? result : cache_reconfigure(store->cache, &options, error);
}

void store_save_caches(struct store *store)
{
	cache_checkpoint(store->cache);
}
