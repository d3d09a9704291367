/* A set of byte ranges in bounded memory. To stay within it, it may come to hold more. */
#pragma once

#include "meta/util/array.h"

enum { MOST_RANGES = 64 };

struct range {
	uint64_t start, end;
};

/* Start from {0}. */
struct ranges {
	ARRAY_OF(struct range); /* in order, with gaps between */
};

void ranges_add(struct ranges *ranges, struct range added);
void ranges_remove(struct ranges *ranges, struct range removed);
void ranges_clear(struct ranges *ranges);
/* The first that ends after `offset`. */
bool ranges_next(const struct ranges *ranges, uint64_t offset, struct range *next);
