/* Reading and writing regular files. */
#pragma once

#include "fs/ops/node.h"

/* node_lock, for a regular file only. */
MUST_CHECK int file_lock(struct fs *fs, uint64_t ino, enum lock_mode mode, struct node **node);
MUST_CHECK int file_check_range(uint64_t offset, uint64_t length);

/* Writes a range again as it reads now, so that a good cached copy replaces a damaged frame. */
MUST_CHECK int file_refresh(struct fs *fs, uint64_t ino, uint64_t offset, size_t length);
