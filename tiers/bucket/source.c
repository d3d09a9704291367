#include "tiers/bucket/source.h"

#include <errno.h>

#include "meta/format.h"
#include "meta/util/checksum.h"

uint64_t source_sent_bytes(const struct source *source, struct object object)
{
	uint64_t end = 0;
	for (size_t i = 0; i < source->last->parts.count; i++) {
		const struct part *part = &source->last->parts.items[i];
		if (object_compare(part->object, object) == 0)
			end = part->offset + part->length;
	}
	return end;
}

/* If the bucket's is damaged too, the spool's will have to do. */
static int take_from_bucket(const struct source *source, const struct part *part, uint8_t *to,
			    struct error *error)
{
	uint8_t *bytes = must_realloc(NULL, part->length);
	int result = remote_get_part(source->remote, part, bytes, error);
	if (!result)
		memcpy(to, bytes, part->length);
	free(bytes);
	return result == -EUCLEAN ? 0 : result;
}

int source_load(const struct source *source, struct object object, uint64_t offset, uint8_t *bytes,
		size_t length, struct error *error)
{
	int result = spool_load(source->spool, object, offset, bytes, length, error);
	if (result == -ENOENT &&
	    offset + length <= align_up(source_sent_bytes(source, object), PAGE_BYTES)) {
		memset(bytes, 0, length);
		result = 0;
	}
	for (size_t i = 0; i < source->last->parts.count && !result; i++) {
		const struct part *part = &source->last->parts.items[i];
		if (object_compare(part->object, object) != 0 || part->offset < offset ||
		    part->offset + part->length > offset + length)
			continue;
		uint8_t *local = bytes + (part->offset - offset);
		if (checksum(local, part->length, 0) != part->checksum)
			result = take_from_bucket(source, part, local, error);
	}
	return result;
}
