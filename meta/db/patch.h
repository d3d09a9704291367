/* One batch, laid over a database that cannot take it. Start from {0}. */
#pragma once

#include "meta/db.h"

struct patch {
	struct db_batch batch;		/* holds the values */
	ARRAY_OF(struct change) points; /* the last put or delete of each key, in order */
	ARRAY_OF(struct key_range) deleted;
};

void patch_init(struct patch *patch, const struct db_batch *batch);
void patch_free(struct patch *patch);
/* The index of the first point at or after `key`. */
size_t patch_seek(const struct patch *patch, struct key key);
/* Whether the database's record of that key no longer counts. */
bool patch_hides(const struct patch *patch, struct key key);
