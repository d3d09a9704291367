#include "meta/db/patch.h"

/* Every change is given a pointer into the batch, which tells their order there. */
static int compare_points(const void *first, const void *second)
{
	const struct change *a = first;
	const struct change *b = second;
	int order = key_compare(a->key, b->key);
	return order ? order : (a->value > b->value) - (a->value < b->value);
}

static bool is_within(struct key key, struct key_range range)
{
	return key_compare(range.first, key) <= 0 && key_compare(key, range.last) <= 0;
}

static void delete_range(struct patch *patch, struct key_range range)
{
	for (size_t i = 0; i < patch->points.count; i++)
		if (is_within(patch->points.items[i].key, range))
			patch->points.items[i].type = CHANGE_DELETE;
	array_add(&patch->deleted, range);
}

void patch_init(struct patch *patch, const struct db_batch *batch)
{
	array_reserve(&patch->batch, batch->count + 1);
	memcpy(patch->batch.items, batch->items, batch->count);
	patch->batch.count = batch->count;
	struct change change;
	for (struct reader in = db_batch_reader(&patch->batch); change_take(&in, &change);) {
		change.value = in.at - change.length;
		if (change.type == CHANGE_DELETE_RANGE)
			delete_range(patch, (struct key_range){change.key, change.last});
		else if (change.type != CHANGE_EXTENTS)
			array_add(&patch->points, change);
	}
	array_sort(&patch->points, compare_points);
	struct change *points = patch->points.items;
	size_t kept = 0;
	for (size_t i = 0; i < patch->points.count; i++)
		if (i + 1 == patch->points.count || key_compare(points[i].key, points[i + 1].key))
			points[kept++] = points[i];
	patch->points.count = kept;
}

void patch_free(struct patch *patch)
{
	db_batch_free(&patch->batch);
	array_free(&patch->points);
	array_free(&patch->deleted);
}

size_t patch_seek(const struct patch *patch, struct key key)
{
	size_t low = 0;
	for (size_t high = patch->points.count; low < high;) {
		size_t middle = low + (high - low) / 2;
		if (key_compare(patch->points.items[middle].key, key) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

bool patch_hides(const struct patch *patch, struct key key)
{
	size_t index = patch_seek(patch, key);
	bool hides = index < patch->points.count &&
		     key_compare(patch->points.items[index].key, key) == 0;
	for (size_t i = 0; i < patch->deleted.count && !hides; i++)
		hides = is_within(key, patch->deleted.items[i]);
	return hides;
}
