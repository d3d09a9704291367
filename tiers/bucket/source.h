/*
 * Gives the bytes that are to be sent. Some have been sent before, and the new copy will replace
 * those: so where the spool's have changed since, the bucket's count. Thread-safe.
 */
#pragma once

#include "tiers/bucket/remote.h"
#include "tiers/bucket/spool.h"

struct source {
	struct spool *spool;
	const struct remote *remote;
	const struct manifest *last;
};

/* Where the parts of an object end; 0 if it has none. */
uint64_t source_sent_bytes(const struct source *source, struct object object);
/* As spool_load. If the spool has lost the object, whatever was sent of it. */
MUST_CHECK int source_load(const struct source *source, struct object object, uint64_t offset,
			   uint8_t *bytes, size_t length, struct error *error);
