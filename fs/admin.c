#include "fs/admin.h"

#include "fs/node.h"

struct counters *fs_counters(struct fs *fs)
{
	store_refresh_gauges(fs->store);
	return &fs->store->counters;
}

void fs_status(struct fs *fs, struct store_status *status)
{
	store_refresh_gauges(fs->store);
	store_status(fs->store, status);
}

struct trace *fs_trace(struct fs *fs)
{
	return fs->store->trace;
}

int fs_checkpoint(struct fs *fs, struct error *error)
{
	return store_checkpoint(fs->store, error);
}

int fs_drain(struct fs *fs, struct error *error)
{
	int result = fs_checkpoint(fs, error);
	cache_checkpoint(fs->store->cache);
	return result;
}

int fs_gc(struct fs *fs, const struct progress *progress, uint64_t *freed_bytes,
	  struct error *error)
{
	struct store *store = fs->store;
	if (store->options.read_only)
		return error_set(error, -EROFS, "the filesystem is mounted read-only");
	work_lock(store);
	uint64_t before = store->view->state.segment_bytes;
	int result = work_checkpoint(store, error);
	if (!result)
		result = cleaner_run(store, ZEAL_THOROUGH, progress, error);
	*freed_bytes = before - MIN(before, store->view->state.segment_bytes);
	work_unlock(store);
	return result;
}

int fs_snapshot(struct fs *fs, const char *directory, const struct progress *progress,
		struct error *error)
{
	return store_snapshot(fs->store, directory, progress, error);
}

int fs_set_option(struct fs *fs, const char *assignment, struct error *error)
{
	struct cache_options options = cache_status(fs->store->cache).options;
	int result = options_set_live(&options, assignment, error);
	return result ? result : cache_reconfigure(fs->store->cache, &options, error);
}
