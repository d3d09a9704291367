/* A chunk record: where each byte of 64 KiB of a file is. */
#pragma once

#include "meta/format.h"

enum {
	FRAME_HEADER_BYTES = 36,
	FRAME_MAX_STORED = FRAME_HEADER_BYTES + FRAME_BYTES,
	FRAME_LOST = 0, /* as an id: these bytes were lost to damage and read as EIO */
};

struct frame_ref {
	uint64_t id; /* never reused, below 2^60, and kept when the cleaner moves the frame */
	uint32_t segment, offset;
	uint16_t stored_length; /* with the header */
	uint16_t raw_length;
};

static inline bool frame_is_compressed(const struct frame_ref *frame)
{
	return frame->stored_length < FRAME_HEADER_BYTES + frame->raw_length;
}

struct extent {
	uint32_t start, end; /* within the chunk */
	uint16_t skip;	     /* where `start` is within the frame */
	struct frame_ref frame;
};

bool extent_equals(const struct extent *a, const struct extent *b);

/* Holds extents or inline bytes, never both. Start from {0}; reusable until chunk_free. */
struct chunk {
	struct extent *extents; /* in order, not overlapping */
	size_t capacity;
	uint32_t count;
	uint32_t inline_length;
	uint8_t inline_bytes[INLINE_BYTES];
};

void chunk_clear(struct chunk *chunk);
void chunk_free(struct chunk *chunk);
bool chunk_is_empty(const struct chunk *chunk);

void chunk_copy_extents(struct chunk *to, const struct chunk *from);
/* The first extent that overlaps [start, end), or NULL. */
const struct extent *chunk_find(const struct chunk *chunk, uint32_t start, uint32_t end);
/* Removes [start, end) from the extents. */
void chunk_cut(struct chunk *chunk, uint32_t start, uint32_t end);
/* Replaces whatever extents held the range. */
void chunk_insert(struct chunk *chunk, struct extent extent);
/* Finds extents whose insertion turns `before` into `after`. False if there are none. */
bool chunk_difference(const struct chunk *before, const struct chunk *after,
		      struct chunk *inserted);
/* Marks every hole below `end` as lost. False if there is none, or the chunk is inline. */
bool chunk_lose_holes(struct chunk *chunk, uint32_t end);

/* A bit for each page that [start, end) touches. */
uint32_t page_mask(uint32_t start, uint32_t end);
uint32_t chunk_page_mask(const struct chunk *chunk);
uint32_t chunk_data_bytes(const struct chunk *chunk);
uint32_t chunk_lost_bytes(const struct chunk *chunk);
/* The part of its frame's stored bytes that an extent keeps alive; never 0 for a real frame. */
uint32_t extent_live_bytes(const struct extent *extent);

size_t chunk_encoded_bytes(const struct chunk *chunk);
void chunk_encode(const struct chunk *chunk, uint8_t *bytes);
MUST_CHECK int chunk_decode(const uint8_t *bytes, size_t length, struct chunk *chunk);
