#pragma once

#include "meta/util/base.h"

/* XXH3-64. `identity` is the seed: the right bytes in the wrong place do not pass. */
uint64_t checksum(const void *bytes, size_t length, uint64_t identity);

/* One well-mixed value from two, for building identities and hashing integers. */
uint64_t checksum_pair(uint64_t first, uint64_t second);
