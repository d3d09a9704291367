/* Takes chance and the time of day from the store, so that a seed meets the same bytes again. */
#pragma once

#include <stdint.h>

void repeatable_start(uint64_t seed);
