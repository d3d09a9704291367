/* Takes from a store that is not open all that format 2 added, but its segments' longer headers. */
#pragma once

#include "meta/util/error.h"

MUST_CHECK int make_format_1(const char *store, const char *backing, struct error *error);
