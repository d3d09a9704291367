/* The whole content of a metadata database at one moment. Immutable, and in the pool. */
#pragma once

#include "meta/db.h"

struct row {
	struct key key;
	const uint8_t *value;
	size_t length;
};

struct table {
	size_t count;
	struct row rows[]; /* in order */
};

/* The index of the first row at or after `key`. */
size_t table_seek(const struct table *table, struct key key);
const struct table *table_after(const struct table *table, const struct db_batch *batch);
