#include "tests/crash/sim/table.h"

#include "meta/util/bytes.h"
#include "tests/crash/sim/harness.h"

size_t table_seek(const struct table *table, struct key key)
{
	size_t low = 0;
	for (size_t high = table->count; low < high;) {
		size_t middle = (low + high) / 2;
		if (key_compare(table->rows[middle].key, key) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* Replaces the rows in [first, last] with `row`, or with nothing. */
static void replace(struct table *table, struct key first, struct key last, const struct row *row)
{
	size_t start = table_seek(table, first);
	size_t end = start;
	while (end < table->count && key_compare(table->rows[end].key, last) <= 0)
		end++;
	size_t moved_to = start + (row != NULL);
	memmove(table->rows + moved_to, table->rows + end, (table->count - end) * sizeof *row);
	table->count = moved_to + table->count - end;
	if (row)
		table->rows[start] = *row;
}

const struct table *table_after(const struct table *table, const struct db_batch *batch)
{
	struct reader all = reader_of(pool_copy(batch->items, batch->count), batch->count);
	struct change change;
	size_t changes = 0;
	for (struct reader in = all; change_take(&in, &change);)
		changes++;

	size_t size = sizeof *table + table->count * sizeof(struct row);
	struct table *next = memcpy(pool_alloc(size + changes * sizeof(struct row)), table, size);
	while (change_take(&all, &change)) {
		struct row row = {
			.key = change.key, .value = change.value, .length = change.length};
		if (change.type != CHANGE_EXTENTS)
			replace(next, change.key, change.last,
				change.type == CHANGE_PUT ? &row : NULL);
	}
	if (!reader_finished(&all))
		die("a batch is malformed");
	return next;
}
