/* The store words its refusals for one who mounts. One who checks needs other advice. */
#pragma once

#include "meta/util/error.h"

/* `path` could not be checked, with `result`: rewrites `error` where its cure does not suit. */
void advice_for_checking(const char *path, int result, struct error *error);
