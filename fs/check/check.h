/* Verifies every structure and checksum, offline or while mounted. */
#pragma once

#include "fs/ops/fs.h"

struct finding {
	const char *path; /* from the root of the filesystem; NULL if no named file is affected */
	const char *text;
	bool repaired;
	bool is_remark; /* worth knowing, but no problem */
};

struct check {
	void (*found)(void *context, const struct finding *finding);
	void *context;
	const struct progress *progress; /* may be NULL */

	/* Out. */
	uint64_t problems, repaired;
	uint64_t inodes, checked_bytes;
	uint64_t dropped_copies; /* damaged in the page tier, which loses nothing */
};

/*
 * These fail only if the check could not be made; what it found is in `check`. Without `repair`
 * nothing is written. -EBUSY while the store is mounted.
 */
MUST_CHECK int fs_check(const char *store, const struct options *options, bool repair,
			struct check *check, struct error *error);
/* Makes `store` from the backing that the options name. What it lacks is in `check`. */
MUST_CHECK int fs_restore(const char *store, const struct options *options, struct check *check,
			  struct error *error);
MUST_CHECK int fs_scrub(struct fs *fs, struct check *check, struct error *error);
