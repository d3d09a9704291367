/* An array of numbers, which once sorted is a set. Start from {0}. */
#pragma once

#include "meta/util/array.h"

struct numbers {
	ARRAY_OF(uint64_t);
};

void numbers_add(struct numbers *numbers, uint64_t item);
void numbers_sort(struct numbers *numbers);
bool numbers_contain(const struct numbers *sorted, uint64_t item);
void numbers_free(struct numbers *numbers);
