#pragma once

#include "meta/util/base.h"

/* A commit that has happened, at a moment when the backing holds no part of a later one. */
struct publication {
	uint64_t sequence;
	uint64_t base; /* that counts; 0 while the history is not whole */
	uint32_t next_segment;
	uint64_t since_ns; /* monotonic, and may lie before 0: its news, and all that follows, is no
			      older */
};

/* How far a bucket is known to have come. */
struct bucket_reach {
	uint64_t sequence;
	uint32_t next_segment;
	uint64_t as_of_ns; /* of the real time; it has every change that is older */
};
