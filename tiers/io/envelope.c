#include "tiers/io/envelope.h"

#include <errno.h>

#include "meta/util/checksum.h"

enum { LENGTH_AT = 12, BODY_AT = 16 };

struct writer envelope_begin(uint8_t *buffer, size_t capacity, const struct envelope_kind *kind)
{
	struct writer out = writer_of(buffer, capacity);
	put_bytes(&out, kind->magic, MAGIC_BYTES);
	put_u32(&out, kind->version);
	put_u32(&out, 0);
	return out;
}

size_t envelope_end(struct writer *writer)
{
	store_le(writer->start + LENGTH_AT, writer->used - BODY_AT, 4);
	put_u64(writer, checksum(writer->start, writer->used, 0));
	return writer->used;
}

int envelope_open(const uint8_t *bytes, size_t length, const struct envelope_kind *kind,
		  struct reader *body)
{
	if (length < MAGIC_BYTES || memcmp(bytes, kind->magic, MAGIC_BYTES) != 0)
		return -ENOMSG;
	struct reader in = reader_of(bytes + MAGIC_BYTES, length - MAGIC_BYTES);
	uint32_t version = take_u32(&in);
	uint32_t body_length = take_u32(&in);
	const uint8_t *start = take_bytes(&in, body_length);
	uint64_t sum = take_u64(&in);
	/* Before the checksum, which a later version may place or compute differently. */
	if (version > kind->version)
		return -EPROTONOSUPPORT;
	if (in.overrun || version == 0 || sum != checksum(bytes, BODY_AT + (size_t)body_length, 0))
		return -EUCLEAN;
	*body = reader_of(start, body_length);
	return 0;
}
