/* The wrapping of every label and header: magic, format version, body length, body, checksum. */
#pragma once

#include "meta/util/bytes.h"

enum { MAGIC_BYTES = 8, ENVELOPE_BYTES = 24 /* around the body */ };

/* The body is then written through the returned writer. */
struct writer envelope_begin(uint8_t *buffer, size_t capacity, const char *magic);
/* Returns the length of the whole. */
size_t envelope_end(struct writer *writer);
/* -ENOMSG without the magic, -EUCLEAN if damaged, -EPROTONOSUPPORT for another version. */
MUST_CHECK int envelope_open(const uint8_t *bytes, size_t length, const char *magic,
			     struct reader *body);
