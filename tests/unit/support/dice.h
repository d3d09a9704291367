/* Seeded numbers for property tests. */
#pragma once

#include "meta/checksum.h"

static inline uint32_t roll(uint64_t *dice, uint32_t sides)
{
	return (uint32_t)(checksum_pair((*dice)++, 0) % sides);
}
