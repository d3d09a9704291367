#include "tiers/backing/block_page.h"

#include <errno.h>

#include "meta/util/bytes.h"
#include "meta/util/checksum.h"

static const uint8_t MAGIC[8] = "nvtBLOCK";
enum { VERSION = 2, CHECKSUM_BYTES = 8 };

static uint64_t page_checksum(const uint8_t page[PAGE_BYTES])
{
	return checksum(page + CHECKSUM_BYTES, PAGE_BYTES - CHECKSUM_BYTES, 0);
}

void page_seal(uint8_t page[PAGE_BYTES], const struct page_header *header)
{
	struct writer out = writer_of(page + CHECKSUM_BYTES, PAGE_HEADER_BYTES - CHECKSUM_BYTES);
	put_bytes(&out, MAGIC, sizeof MAGIC);
	put_u32(&out, VERSION);
	put_u64(&out, header->salt);
	put_u64(&out, header->sequence);
	put_u64(&out, header->lineage);
	put_u32(&out, header->start);
	put_u16(&out, header->index);
	put_u16(&out, header->count);
	store_le(page, page_checksum(page), CHECKSUM_BYTES);
}

int page_open(const uint8_t page[PAGE_BYTES], uint64_t number, struct page_header *header)
{
	if (memcmp(page + CHECKSUM_BYTES, MAGIC, sizeof MAGIC) != 0 ||
	    load_le(page, CHECKSUM_BYTES) != page_checksum(page))
		return -EUCLEAN;
	struct reader in = reader_of(page + CHECKSUM_BYTES + sizeof MAGIC, PAGE_HEADER_BYTES);
	if (take_u32(&in) != VERSION)
		return -EPROTONOSUPPORT;
	header->salt = take_u64(&in);
	header->sequence = take_u64(&in);
	header->lineage = take_u64(&in);
	header->start = take_u32(&in);
	header->index = take_u16(&in);
	header->count = take_u16(&in);
	return (uint64_t)header->start + header->index == number && header->index < header->count &&
			       header->count >= 2 && header->count <= MOST_BLOCK_PAGES
		       ? 0
		       : -EUCLEAN;
}

void payload_xor(uint8_t *restrict to, const uint8_t *restrict from)
{
	for (size_t i = 0; i < PAGE_PAYLOAD_BYTES; i++)
		to[i] ^= from[i];
}
