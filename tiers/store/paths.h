#pragma once

#include <limits.h>

#include "meta/error.h"

MUST_CHECK int path_join(char out[PATH_MAX], const char *directory, const char *name,
			 struct error *error);
/* realpath, for a path whose last components need not exist. */
MUST_CHECK int path_resolve(char out[PATH_MAX], const char *path, struct error *error);
void path_parent(char out[PATH_MAX], const char *absolute);
/* What follows `directory` in a resolved path; NULL if it lies elsewhere. */
const char *path_within(const char *path, const char *directory);
