/* Makes a spool from a bucket, and takes the bucket over for it. */
#pragma once

#include "meta/util/progress.h"
#include "tiers/bucket/remote.h"

/* Free it whatever this returns. Writes nothing. */
MUST_CHECK int takeover_find_newest(const struct remote *remote, struct manifest *manifest,
				    struct error *error);

struct takeover {
	const struct remote *remote;
	uint64_t store_id;
	const char *spool; /* an empty directory */
	bool salvages;	   /* go on with objects that are damaged or missing */
	const struct progress *progress;
};
/*
 * The former owner is fenced only once all has been fetched and found good. If it is still
 * writing, this follows it until it gets a pack in between.
 */
MUST_CHECK int takeover_run(const struct takeover *takeover, struct error *error);
