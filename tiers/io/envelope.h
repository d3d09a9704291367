/* The wrapping of every label and header: magic, format version, body length, body, checksum. */
#pragma once

#include "meta/util/bytes.h"

enum { MAGIC_BYTES = 8, ENVELOPE_BYTES = 24 /* around the body */ };

struct envelope_kind {
	char magic[MAGIC_BYTES + 1];
	uint32_t version; /* the newest, which is the one written */
};

/* The body is then written through the returned writer. */
struct writer envelope_begin(uint8_t *buffer, size_t capacity, const struct envelope_kind *kind);
/* Returns the length of the whole. */
size_t envelope_end(struct writer *writer);
/* -ENOMSG without the magic, -EUCLEAN if damaged, -EPROTONOSUPPORT for a later version. */
MUST_CHECK int envelope_open(const uint8_t *bytes, size_t length, const struct envelope_kind *kind,
			     struct reader *body);

static inline uint32_t envelope_version(const uint8_t *bytes)
{
	return (uint32_t)load_le(bytes + MAGIC_BYTES, 4);
}
