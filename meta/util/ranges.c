#include "meta/util/ranges.h"

#include <stdlib.h>
#include <string.h>

/* Puts `count` ranges in the place of items [first, last). */
static void replace(struct ranges *ranges, size_t first, size_t last, const struct range *with,
		    size_t count)
{
	array_reserve(ranges, ranges->count + count - (last - first));
	memmove(&ranges->items[first + count], &ranges->items[last],
		(ranges->count - last) * sizeof *with);
	memcpy(&ranges->items[first], with, count * sizeof *with);
	ranges->count = ranges->count + count - (last - first);
}

static void close_smallest_gap_if_full(struct ranges *ranges)
{
	if (ranges->count <= MOST_RANGES)
		return;
	const struct range *items = ranges->items;
	size_t best = 0;
	for (size_t i = 1; i + 1 < ranges->count; i++)
		if (items[i + 1].start - items[i].end < items[best + 1].start - items[best].end)
			best = i;
	replace(ranges, best, best + 2, &(struct range){items[best].start, items[best + 1].end}, 1);
}

static size_t first_ending_after(const struct ranges *ranges, uint64_t offset)
{
	size_t index = 0;
	while (index < ranges->count && ranges->items[index].end <= offset)
		index++;
	return index;
}

void ranges_add(struct ranges *ranges, struct range added)
{
	if (added.start >= added.end)
		return;
	size_t first = first_ending_after(ranges, added.start ? added.start - 1 : 0);
	size_t last = first;
	for (; last < ranges->count && ranges->items[last].start <= added.end; last++) {
		added.start = MIN(added.start, ranges->items[last].start);
		added.end = MAX(added.end, ranges->items[last].end);
	}
	replace(ranges, first, last, &added, 1);
	close_smallest_gap_if_full(ranges);
}

void ranges_remove(struct ranges *ranges, struct range removed)
{
	size_t first = first_ending_after(ranges, removed.start);
	size_t last = first;
	while (last < ranges->count && ranges->items[last].start < removed.end)
		last++;
	if (removed.start >= removed.end || first == last)
		return;
	struct range kept[2];
	size_t count = 0;
	if (ranges->items[first].start < removed.start)
		kept[count++] = (struct range){ranges->items[first].start, removed.start};
	if (ranges->items[last - 1].end > removed.end)
		kept[count++] = (struct range){removed.end, ranges->items[last - 1].end};
	replace(ranges, first, last, kept, count);
	close_smallest_gap_if_full(ranges);
}

void ranges_clear(struct ranges *ranges)
{
	array_free(ranges);
}

bool ranges_next(const struct ranges *ranges, uint64_t offset, struct range *next)
{
	size_t index = first_ending_after(ranges, offset);
	if (index < ranges->count)
		*next = ranges->items[index];
	return index < ranges->count;
}
