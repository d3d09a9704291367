/* Reads everything once, in slices, so that checkpoints go on meanwhile. */
#pragma once

#include "fs/check/findings.h"

/* Checks that every record decodes and every frame is whole, without holding up writers.
 */
MUST_CHECK int verify_store(struct fs *fs, bool may_write, struct check *check,
			    struct findings *findings, struct error *error);
