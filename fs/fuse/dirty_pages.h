/* Fetches the pages that mappings have dirtied, which would otherwise go with the connection. */
#pragma once

#include "fs/fuse/workers.h"

/* While the workers run. `mountpoint` is NULL if the mount can no longer be reached by a path. */
MUST_CHECK int dirty_pages_collect(const struct adapter *adapter, const struct workers *workers,
				   const char *mountpoint);
