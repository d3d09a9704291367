/* Each process draws from a sequence of its own, which the seed decides. */
#include "tests/mix/random.h"

static const uint64_t ODD_MULTIPLIER = 0xd6e8feb86659fd93;
static uint64_t position;

uint64_t scramble(uint64_t value)
{
	for (int round = 0; round < 3; round++)
		value = (value ^ value >> 32) * ODD_MULTIPLIER + 1;
	return value ^ value >> 32;
}

void seed_random(uint64_t seed)
{
	position = scramble(seed);
}

uint32_t below(uint32_t limit)
{
	return (uint32_t)((scramble(position++) >> 32) * limit >> 32);
}

bool one_in(uint32_t chances)
{
	return below(chances) == 0;
}

unsigned any_of(uint32_t set)
{
	for (uint32_t skip = below((uint32_t)__builtin_popcount(set)); skip; skip--)
		set &= set - 1;
	return (unsigned)__builtin_ctz(set);
}
