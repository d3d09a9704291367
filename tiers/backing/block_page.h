/* One page of a block. docs/format.md gives the bytes. */
#pragma once

#include "meta/format.h"

enum {
	PAGE_HEADER_BYTES = 52,
	PAGE_PAYLOAD_BYTES = PAGE_BYTES - PAGE_HEADER_BYTES,
	BLOCK_HEADER_BYTES = 25,	 /* at the start of the payloads */
	LONGEST_BLOCK = 4 * 1024 * 1024, /* uncompressed; the longest record is under half of it */
	MOST_BLOCK_PAGES = 2 * LONGEST_BLOCK / PAGE_BYTES,
};

struct page_header {
	uint64_t salt, sequence, lineage;
	uint32_t start;	       /* the number, in the object, of the block's first page */
	uint16_t index, count; /* the parity is the last of them */
};

/* Its payload must be in place. */
void page_seal(uint8_t page[PAGE_BYTES], const struct page_header *header);
/* -EUCLEAN unless it is a whole page that belongs at `number`; -EPROTONOSUPPORT. */
MUST_CHECK int page_open(const uint8_t page[PAGE_BYTES], uint64_t number,
			 struct page_header *header);
void payload_xor(uint8_t *restrict to, const uint8_t *restrict from);
