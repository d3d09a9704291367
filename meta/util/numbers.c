#include "meta/util/numbers.h"

#include <stdlib.h>

void numbers_add(struct numbers *numbers, uint64_t item)
{
	array_add(numbers, item);
}

static int compare(const void *first, const void *second)
{
	uint64_t a = *(const uint64_t *)first;
	uint64_t b = *(const uint64_t *)second;
	return (a > b) - (a < b);
}

void numbers_sort(struct numbers *numbers)
{
	array_sort(numbers, compare);
}

bool numbers_contain(const struct numbers *sorted, uint64_t item)
{
	return sorted->count && bsearch(&item, sorted->items, sorted->count, sizeof item, compare);
}

void numbers_free(struct numbers *numbers)
{
	array_free(numbers);
}
