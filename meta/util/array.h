/* A growable array of any type. Start from {0}. Out of memory it aborts, as must_realloc does. */
#pragma once

#include <stdlib.h>
#include <string.h>

#include "meta/util/base.h"

/* A type of its own, or the unnamed member of a struct that gives it a name. */
#define ARRAY_OF(type) \
	struct { \
		__typeof__(type) *items; \
		size_t count, capacity; \
	}

/* Returns `items`, moved if need be, with room for `needed` of them. */
static inline void *array_grown(void *items, size_t *capacity, size_t needed, size_t item_bytes)
{
	if (needed <= *capacity)
		return items;
	*capacity = MAX(needed, 2 * *capacity);
	return must_realloc(items, *capacity * item_bytes);
}

static inline void *array_copied(const void *items, size_t bytes)
{
	return bytes ? memcpy(must_realloc(NULL, bytes), items, bytes) : NULL;
}

/* These evaluate `array` more than once. */
#define array_reserve(array, needed) \
	((array)->items = \
		 array_grown((array)->items, &(array)->capacity, needed, sizeof *(array)->items))
#define array_add(array, ...) \
	do { \
		array_reserve(array, (array)->count + 1); \
		(array)->items[(array)->count] = __VA_ARGS__; \
		(array)->count++; \
	} while (0)
#define array_sort(array, compare) \
	((array)->count ? qsort((array)->items, (array)->count, sizeof *(array)->items, compare) \
			: (void)0)
/* Of one that was assigned from another: gives it items of its own. */
#define array_own(array) \
	((array)->capacity = (array)->count, \
	 (array)->items = array_copied((array)->items, (array)->count * sizeof *(array)->items))
#define array_free(array) \
	(free((array)->items), (array)->items = NULL, (array)->count = (array)->capacity = 0)
