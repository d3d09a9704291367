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
			    size_t length, struct error *error)
{
	uint8_t *bytes = must_realloc(NULL, part->length);
	int result = remote_get_part(source->remote, part, bytes, error);
	if (!result)
		memcpy(to, bytes, length);
	free(bytes);
	return result == -EUCLEAN ? 0 : result;
}

int source_load(const struct source *source, struct object object, uint64_t offset, uint8_t *bytes,
		size_t length, struct error *error)
{
	static const uint8_t zeros[PAGE_BYTES];
	int result = spool_load(source->spool, object, offset, bytes, length, error);
	if (result == -ENOENT && offset + length <= source_sent_bytes(source, object)) {
		memset(bytes, 0, length);
		result = 0;
	}
	for (size_t i = 0; i < source->last->parts.count && !result; i++) {
		const struct part *part = &source->last->parts.items[i];
		if (object_compare(part->object, object) != 0 || part->offset < offset ||
		    part->offset + part->length > offset + length)
			continue;
		uint8_t *local = bytes + (part->offset - offset);
		size_t stable = part->length - PAGE_BYTES;
		bool lacks_last_page = memcmp(local + stable, zeros, PAGE_BYTES) == 0 &&
				       checksum(local, part->length, 0) != part->checksum;
		if (lacks_last_page || checksum(local, stable, 0) != part->stable_checksum)
			result = take_from_bucket(source, part, local,
						  lacks_last_page ? part->length : stable, error);
	}
	return result;
}
