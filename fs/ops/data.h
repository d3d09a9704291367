/* Reading and writing regular files. */
#pragma once

#include "fs/ops/fs.h"

/* Writes a range again as it reads now, so that a good cached copy replaces a damaged frame. */
MUST_CHECK int file_refresh(struct fs *fs, uint64_t ino, uint64_t offset, size_t length);
