#pragma once

#include "meta/util/progress.h"
#include "tiers/store/home/layout.h"

/*
 * The first half of a restore from a bucket: makes the spool in `path`, and fences the former
 * owner. Returns 1, or does nothing if there is a spool or a store already. The rest is as from a
 * directory.
 */
MUST_CHECK int fetch_spool(const char *path, const struct options *options,
			   const struct progress *progress, struct error *error);
