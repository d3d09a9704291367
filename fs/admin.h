/* What an administrator asks of an open filesystem. Thread-safe; `progress` may be NULL. */
#pragma once

#include "fs/fs.h"
#include "tiers/trace.h"

/* These three never wait for a device. */
struct counters *fs_counters(struct fs *fs);
void fs_status(struct fs *fs, struct store_status *status);
struct trace *fs_trace(struct fs *fs);

/* Moves every earlier operation into the backing tier. */
MUST_CHECK int fs_checkpoint(struct fs *fs, struct error *error);
/* fs_checkpoint, then saves the page-tier map. */
MUST_CHECK int fs_drain(struct fs *fs, struct error *error);
/* Checkpoints, then rewrites every segment with dead space worth the work. */
MUST_CHECK int fs_gc(struct fs *fs, const struct progress *progress, uint64_t *freed_bytes,
		     struct error *error);
/* Makes `directory`, an absolute path that is missing or empty, a store of its own. */
MUST_CHECK int fs_snapshot(struct fs *fs, const char *directory, const struct progress *progress,
			   struct error *error);
/* Applies NAME=VALUE. */
MUST_CHECK int fs_set_option(struct fs *fs, const char *assignment, struct error *error);

enum steering { STEER_WHERE, STEER_WARM, STEER_PIN, STEER_UNPIN, STEER_EVICT };

/* Bytes of file data. Each counts once under the first tier that would serve it. */
struct placement {
	uint64_t files, bytes;
	uint64_t log, dram, pages, backing;
	uint64_t inlined; /* in the metadata database */
	uint64_t pinned;  /* of dram and pages */
};

/* Steers a file, or every file under a directory, then says where the data is. */
MUST_CHECK int fs_steer(struct fs *fs, uint64_t ino, enum steering steering,
			const struct progress *progress, struct placement *placement,
			struct error *error);
