/* A backing of files in a directory. Their data stays out of the kernel's page cache. */
#pragma once

#include <limits.h>

#include "tiers/backing/backing.h"

enum { SEGMENT_PATH_BYTES = PATH_MAX + 32 };

/* Touches nothing yet. Borrows `path`. */
struct backing *directory_backing_create(const char *path, struct counters *counters);
void segment_path(const char *directory, uint32_t number, char path[SEGMENT_PATH_BYTES]);
