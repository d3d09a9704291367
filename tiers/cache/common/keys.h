/* A key is a frame id and a part: one of its pages, or a 4 KiB fragment of it as stored. */
#pragma once

#include "meta/chunk.h"

enum { KEY_PART_BITS = 4, FIRST_FRAGMENT = FRAME_PAGES, MAX_FRAGMENTS = FRAME_PAGES - 1 };

static inline uint64_t cache_key(uint64_t frame_id, unsigned part)
{
	return frame_id << KEY_PART_BITS | part;
}

static inline uint64_t key_frame(uint64_t key)
{
	return key >> KEY_PART_BITS;
}

static inline unsigned key_part(uint64_t key)
{
	return key & ((1U << KEY_PART_BITS) - 1);
}

static inline unsigned pages_spanned(size_t bytes)
{
	return (unsigned)((bytes + PAGE_BYTES - 1) / PAGE_BYTES);
}

static inline unsigned frame_all_pages(const struct frame_ref *frame)
{
	return (1U << MIN(pages_spanned(frame->raw_length), FRAME_PAGES)) - 1;
}

/* How much of `bytes` lies in its page number `page`. */
static inline size_t length_in_page(size_t bytes, unsigned page)
{
	return MIN(bytes - (size_t)page * PAGE_BYTES, PAGE_BYTES);
}

/* The simulator has no bytes. */
static inline const uint8_t *page_at(const uint8_t *bytes, unsigned page)
{
	return bytes ? bytes + (size_t)page * PAGE_BYTES : NULL;
}

static inline unsigned count_pages(unsigned pages)
{
	return (unsigned)__builtin_popcount(pages);
}

/* Removes the lowest page from a set that is not empty, and returns it. */
static inline unsigned take_page(unsigned *pages)
{
	unsigned page = (unsigned)__builtin_ctz(*pages);
	*pages &= *pages - 1;
	return page;
}
