#include "fs/admin/admin.h"

#include "fs/ops/node.h"

struct counters *fs_counters(struct fs *fs)
{
	store_refresh_gauges(fs->store);
	return store_counters(fs->store);
}

void fs_status(struct fs *fs, struct store_status *status)
{
	store_refresh_gauges(fs->store);
	store_status(fs->store, status);
}

struct trace *fs_trace(struct fs *fs)
{
	return store_trace(fs->store);
}

int fs_checkpoint(struct fs *fs, struct error *error)
{
	return store_checkpoint(fs->store, error);
}

int fs_drain(struct fs *fs, struct error *error)
{
	int result = store_drain(fs->store, error);
	store_save_caches(fs->store);
	return result;
}

void fs_save_caches(struct fs *fs)
{
	store_save_caches(fs->store);
}

int fs_gc(struct fs *fs, const struct progress *progress, uint64_t *freed_bytes,
	  struct error *error)
{
	return store_gc(fs->store, progress, freed_bytes, error);
}

int fs_snapshot(struct fs *fs, const char *directory, const struct progress *progress,
		struct error *error)
{
	return store_snapshot(fs->store, directory, progress, error);
}

int fs_set_option(struct fs *fs, const char *assignment, struct error *error)
{
	return store_set_option(fs->store, assignment, error);
}
