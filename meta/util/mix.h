/* Quick, repeatable hashing and draws, for decisions that the simulator must make alike. */
#pragma once

#include "meta/util/base.h"

static inline uint64_t mix(uint64_t value)
{
	value = (value ^ value >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
	value = (value ^ value >> 27) * UINT64_C(0x94d049bb133111eb);
	return value ^ value >> 31;
}

/* Maps the high half of a hash onto [0, range). */
static inline uint32_t mix_reduce(uint64_t hash, uint32_t range)
{
	return (uint32_t)((hash >> 32) * range >> 32);
}

/* In [0, 1), and unrelated for consecutive values of `sequence`. */
static inline double mix_fraction(uint64_t sequence)
{
	return (double)(mix((sequence + 1) * UINT64_C(0x9e3779b97f4a7c15)) >> 11) * 0x1p-53;
}
