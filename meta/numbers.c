#include "meta/numbers.h"

#include <stdlib.h>

void numbers_add(struct numbers *numbers, uint64_t item)
{
	if (numbers->count == numbers->capacity) {
		numbers->capacity = MAX(16, 2 * numbers->capacity);
		numbers->items = must_realloc(numbers->items, numbers->capacity * sizeof item);
	}
	numbers->items[numbers->count++] = item;
}

static int compare(const void *first, const void *second)
{
	uint64_t a = *(const uint64_t *)first;
	uint64_t b = *(const uint64_t *)second;
	return (a > b) - (a < b);
}

void numbers_sort(struct numbers *numbers)
{
	if (numbers->count)
		qsort(numbers->items, numbers->count, sizeof *numbers->items, compare);
}

bool numbers_contain(const struct numbers *sorted, uint64_t item)
{
	return sorted->count && bsearch(&item, sorted->items, sorted->count, sizeof item, compare);
}

void numbers_free(struct numbers *numbers)
{
	free(numbers->items);
	*numbers = (struct numbers){0};
}
