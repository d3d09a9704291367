/* Where some of a file's map is lost, any of its holes may have been data. */
#pragma once

#include "fs/check/census.h"

/* Makes every hole in the file give EIO. Keeps the inode's count and `totals` in step. */
MUST_CHECK int lose_holes(struct audit *audit, uint64_t ino, struct inode *inode,
			  struct store_state *totals);
