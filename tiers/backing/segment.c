#include "tiers/backing/segment.h"

#include <errno.h>

#include "tiers/io/envelope.h"

static const char MAGIC[] = "nvtSEGMT";

void segment_header_encode(uint64_t salt, uint32_t number, uint8_t bytes[SEGMENT_HEADER_BYTES])
{
	struct writer out = envelope_begin(bytes, SEGMENT_HEADER_BYTES, MAGIC);
	put_u64(&out, salt);
	put_u32(&out, number);
	envelope_end(&out);
}

int segment_header_check(const uint8_t *bytes, size_t length, uint64_t salt, uint32_t number)
{
	struct reader in;
	int result = envelope_open(bytes, length, MAGIC, &in);
	if (result)
		return result;
	return take_u64(&in) == salt && take_u32(&in) == number && reader_finished(&in) ? 0
											: -EUCLEAN;
}
