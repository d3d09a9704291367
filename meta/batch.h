/* A list of changes to records, in the bytes that the backing keeps. docs/format.md gives them. */
#pragma once

#include "meta/format.h"
#include "meta/util/array.h"
#include "meta/util/bytes.h"

enum change_type {
	CHANGE_PUT = 1,
	CHANGE_DELETE = 2,
	CHANGE_DELETE_RANGE = 3,
	/*
	 * Extents to insert in a chunk. In a batch the put of the whole chunk follows: the database
	 * takes that, and the backing this.
	 */
	CHANGE_EXTENTS = 4,
	CHANGE_UNTOLD = 5, /* a put or an insertion, without its value; never in a batch */
};

struct change {
	enum change_type type;
	struct key key, last; /* the same, except of a range */
	const uint8_t *value; /* borrowed */
	size_t length;
};

/* Start from {0}. */
struct db_batch {
	ARRAY_OF(uint8_t);
};

void db_batch_add(struct db_batch *batch, const struct change *change);
void db_batch_put(struct db_batch *batch, struct key key, const void *value, size_t length);
void db_batch_delete(struct db_batch *batch, struct key key);
void db_batch_delete_range(struct db_batch *batch, struct key first, struct key last);
void db_batch_free(struct db_batch *batch);

static inline struct reader db_batch_reader(const struct db_batch *batch)
{
	return reader_of(batch->items, batch->count);
}

/* False at the end, and at bytes that no encoder wrote, which set `overrun`. */
bool change_take(struct reader *in, struct change *change);
