/* A growing list of inode or segment numbers. Start from {0}. */
#pragma once

#include "meta/base.h"

struct numbers {
	uint64_t *items;
	size_t count, capacity;
};

void numbers_add(struct numbers *numbers, uint64_t item);
void numbers_sort(struct numbers *numbers);
bool numbers_contain(const struct numbers *sorted, uint64_t item);
void numbers_free(struct numbers *numbers);
