#include "meta/util/checksum.h"

#ifdef HAVE_XXH3_DISPATCH
#include <xxh_x86dispatch.h> /* picks the widest vector unit at run time */
#else
#include <xxhash.h>
#endif

#include "meta/util/bytes.h"

uint64_t checksum(const void *bytes, size_t length, uint64_t identity)
{
	return XXH3_64bits_withSeed(bytes, length, identity);
}

uint64_t checksum_pair(uint64_t first, uint64_t second)
{
	uint8_t bytes[16];
	store_le(bytes, first, 8);
	store_le(bytes + 8, second, 8);
	return checksum(bytes, sizeof bytes, 0);
}
