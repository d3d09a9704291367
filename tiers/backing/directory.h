/* A backing of files in a directory. Their data stays out of the kernel's page cache. */
#pragma once

#include "tiers/backing/backing.h"

/* Touches nothing yet. Borrows `path`. */
struct backing *directory_backing_create(const char *path, struct counters *counters);
void object_path(const char *directory, struct object object, char path[OBJECT_PATH_BYTES]);
