/* Checks each inode against the records under it, the tree, and the totals. */
#pragma once

#include "fs/check/findings.h"

/*
 * Compares the records of the last checkpoint with one another; nothing else may be using
 * the filesystem. With `repair` it commits corrections, which may call for another audit.
 */
MUST_CHECK int audit_store(struct fs *fs, bool repair, struct findings *findings,
			   struct error *error);
