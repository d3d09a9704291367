#pragma once

#include "meta/util/base.h"

/* A commit that has happened, at a moment when the backing holds no part of a later one. */
struct publication {
	uint64_t sequence;
	uint64_t base; /* that counts; 0 while the history is not whole */
	uint32_t next_segment;
	uint64_t since_ns; /* monotonic: when the oldest change in it was made */
};
