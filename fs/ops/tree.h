/* Visits everything under a directory, holding no lock during a visit. */
#pragma once

#include "fs/ops/fs.h"

/* `path` starts with '/' at the top of the walk. A non-zero result ends it and is returned. */
typedef int tree_visitor(void *context, const struct entry *entry, const char *path);

/* Directories that cannot be read are passed over, and the first such error is returned last. */
MUST_CHECK int tree_walk(struct fs *fs, uint64_t top, tree_visitor *visit, void *context);
