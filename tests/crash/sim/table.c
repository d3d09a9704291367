#include "tests/crash/sim/table.h"

#include "meta/util/bytes.h"
#include "tests/crash/sim/harness.h"

/* A serialised RocksDB batch: a sequence number, a count, then tagged, length-prefixed strings. */
enum { TAG_DELETE = 0x0, TAG_PUT = 0x1, TAG_DELETE_RANGE = 0xf };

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

static const uint8_t *take_string(struct reader *in, size_t *length)
{
	*length = 0;
	for (unsigned shift = 0, byte = 0x80; byte & 0x80; shift += 7) {
		byte = take_u8(in);
		*length |= (size_t)(byte & 0x7f) << shift;
	}
	return take_bytes(in, *length);
}

/* The end of a range is a key with a byte added, so this yields the last key within it. */
static struct key take_key(struct reader *in)
{
	size_t length;
	const uint8_t *bytes = take_string(in, &length);
	struct key key;
	if (!bytes || key_decode(bytes, MIN(length, KEY_BYTES), &key))
		die("a batch holds a malformed key");
	return key;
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

const struct table *table_after(const struct table *table, struct db_batch *batch)
{
	size_t length;
	const void *bytes = db_batch_bytes(batch, &length);
	struct reader in = reader_of(pool_copy(bytes, length), length);
	take_u64(&in);
	uint32_t changes = take_u32(&in);

	size_t size = sizeof *table + table->count * sizeof(struct row);
	struct table *next = memcpy(pool_alloc(size + changes * sizeof(struct row)), table, size);
	while (changes--) {
		uint8_t tag = take_u8(&in);
		struct row row = {.key = take_key(&in)};
		if (tag == TAG_PUT) {
			row.value = take_string(&in, &row.length);
			replace(next, row.key, row.key, &row);
		} else if (tag == TAG_DELETE || tag == TAG_DELETE_RANGE) {
			replace(next, row.key, tag == TAG_DELETE ? row.key : take_key(&in), NULL);
		} else {
			die("a batch holds the unknown tag %u", tag);
		}
	}
	if (!reader_finished(&in))
		die("a batch is not in the format that the simulator knows");
	return next;
}
