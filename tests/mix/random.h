#pragma once

#include <stdbool.h>
#include <stdint.h>

uint64_t scramble(uint64_t value);
void seed_random(uint64_t seed);
uint32_t below(uint32_t limit);
bool one_in(uint32_t chances);
/* The number of one of the bits of a set that is not empty. */
unsigned any_of(uint32_t set);
