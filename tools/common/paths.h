#pragma once

#include <limits.h>

#include "meta/error.h"

/* As realpath, but the end of the path need not exist yet. */
MUST_CHECK int path_resolve(const char *path, char resolved[PATH_MAX], struct error *error);
/* Whether one resolved path is the other, or lies under it. */
bool path_within(const char *path, const char *directory);
