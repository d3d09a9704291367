/* What an administrator asks of an open filesystem. Thread-safe; `progress` may be NULL. */
#pragma once

#include "fs/ops/fs.h"

/* These three never wait for a device. */
struct counters *fs_counters(struct fs *fs);
void fs_status(struct fs *fs, struct store_status *status);
struct trace *fs_trace(struct fs *fs);

/* Moves every earlier operation into the backing tier. */
MUST_CHECK int fs_checkpoint(struct fs *fs, struct error *error);
/* The same, so that the backing alone would restore them; then saves the page-tier map. */
MUST_CHECK int fs_drain(struct fs *fs, struct error *error);
/* Checkpoints, then rewrites every segment with dead space worth the work. */
MUST_CHECK int fs_gc(struct fs *fs, const struct progress *progress, uint64_t *freed_bytes,
		     struct error *error);
/* Makes `directory`, an absolute path that is missing or empty, a store of its own. */
MUST_CHECK int fs_snapshot(struct fs *fs, const char *directory, const struct progress *progress,
			   struct error *error);
/* Applies NAME=VALUE. */
MUST_CHECK int fs_set_option(struct fs *fs, const char *assignment, struct error *error);

/* Places a file, or every file under a directory, then says where the data is. */
MUST_CHECK int fs_place(struct fs *fs, uint64_t ino, enum placing placing,
			const struct progress *progress, struct placement *placement,
			struct error *error);
/* Saves what the caches need to come back warm. */
void fs_save_caches(struct fs *fs);
