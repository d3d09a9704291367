/* Seeded randomness: a seed gives the same rolls on every machine. */
#pragma once

#include "meta/util/bytes.h"

struct dice {
	uint64_t state;
};

/* SplitMix64. */
static inline uint64_t roll_bits(struct dice *dice)
{
	uint64_t bits = dice->state += UINT64_C(0x9e3779b97f4a7c15);
	bits = (bits ^ bits >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
	bits = (bits ^ bits >> 27) * UINT64_C(0x94d049bb133111eb);
	return bits ^ bits >> 31;
}

/* In [0, sides). */
static inline uint32_t roll(struct dice *dice, uint64_t sides)
{
	assert(sides > 0);
	return (uint32_t)(roll_bits(dice) % sides);
}

static inline bool one_in(struct dice *dice, uint32_t sides)
{
	return roll(dice, sides) == 0;
}

/* Noise, or words from a small vocabulary, which compress. */
static inline void roll_bytes(struct dice *dice, uint8_t *bytes, size_t length, bool compressible)
{
	for (size_t at = 0; at < length; at += 8) {
		uint64_t bits = roll_bits(dice);
		if (compressible)
			bits = roll_bits(&(struct dice){bits % 64});
		store_le(bytes + at, bits, MIN(8, length - at));
	}
}
