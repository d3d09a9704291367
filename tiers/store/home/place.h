#pragma once

#include "tiers/store/home/layout.h"

/* Sets `backing`, and what `wanted` says of it. Writes nothing. */
MUST_CHECK int place_backing(struct home *home, const struct options *options, struct error *error);
