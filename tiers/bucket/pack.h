/* Works out what the bucket lacks of a cut, and reads that into a pack and its blobs. */
#pragma once

#include "tiers/bucket/source.h"

struct pack {
	struct manifest manifest;
	bool is_news;  /* otherwise the last one says as much */
	uint64_t unit; /* of the bytes of an object that will not change as it grows */
	size_t length;
	uint8_t *bytes;
};

/* With `resends`, it relies on nothing that was sent before. Free it whatever this returns. */
MUST_CHECK int pack_plan(struct pack *pack, const struct source *source, const struct cut *cut,
			 bool resends, struct error *error);
/* Sends the blobs, and leaves the pack ready for remote_create_pack. */
MUST_CHECK int pack_fill(struct pack *pack, const struct source *source, struct error *error);
void pack_free(struct pack *pack);
