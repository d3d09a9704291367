#include "tiers/backing/segment.h"

#include <errno.h>

#include "tiers/io/envelope.h"

static const struct envelope_kind KIND = {"nvtSEGMT", 2};

void segment_header_encode(uint64_t salt, uint32_t number, uint64_t sequence,
			   uint8_t bytes[SEGMENT_HEADER_BYTES])
{
	struct writer out = envelope_begin(bytes, SEGMENT_HEADER_BYTES, &KIND);
	put_u64(&out, salt);
	put_u32(&out, number);
	put_u64(&out, sequence);
	envelope_end(&out);
}

int segment_header_check(const uint8_t *bytes, size_t length, uint64_t salt, uint32_t number,
			 uint64_t *sequence)
{
	struct reader in;
	int result = envelope_open(bytes, length, &KIND, &in);
	if (result)
		return result;
	bool is_ours = take_u64(&in) == salt && take_u32(&in) == number;
	*sequence = envelope_version(bytes) == 1 ? 0 : take_u64(&in);
	return is_ours && reader_finished(&in) ? 0 : -EUCLEAN;
}
