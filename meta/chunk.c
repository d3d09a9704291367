#include "meta/chunk.h"

#include <errno.h>
#include <stdlib.h>

#include "meta/util/array.h"
#include "meta/util/bytes.h"

enum { FORM_INLINE = 0, FORM_EXTENTS = 1, EXTENT_BYTES = 26 };

void chunk_clear(struct chunk *chunk)
{
	chunk->count = 0;
	chunk->inline_length = 0;
}

void chunk_free(struct chunk *chunk)
{
	free(chunk->extents);
	chunk->extents = NULL;
	chunk->capacity = 0;
	chunk_clear(chunk);
}

bool chunk_is_empty(const struct chunk *chunk)
{
	return chunk->count == 0 && chunk->inline_length == 0;
}

static void insert_at(struct chunk *chunk, uint32_t index, struct extent extent)
{
	chunk->extents =
		array_grown(chunk->extents, &chunk->capacity, chunk->count + 1, sizeof extent);
	memmove(chunk->extents + index + 1, chunk->extents + index,
		(chunk->count - index) * sizeof extent);
	chunk->extents[index] = extent;
	chunk->count++;
}

void chunk_copy_extents(struct chunk *to, const struct chunk *from)
{
	chunk_clear(to);
	to->extents = array_grown(to->extents, &to->capacity, from->count, sizeof *to->extents);
	for (; to->count < from->count; to->count++)
		to->extents[to->count] = from->extents[to->count];
}

static void drop_front(struct extent *extent, uint32_t new_start)
{
	if (extent->frame.id != FRAME_LOST)
		extent->skip = (uint16_t)(extent->skip + new_start - extent->start);
	extent->start = new_start;
}

/* Tiny writes can give a chunk tens of thousands of extents while a checkpoint merges them. */
static uint32_t first_ending_after(const struct chunk *chunk, uint32_t offset)
{
	uint32_t low = 0;
	for (uint32_t high = chunk->count; low < high;) {
		uint32_t middle = low + (high - low) / 2;
		if (chunk->extents[middle].end > offset)
			high = middle;
		else
			low = middle + 1;
	}
	return low;
}

const struct extent *chunk_find(const struct chunk *chunk, uint32_t start, uint32_t end)
{
	uint32_t first = first_ending_after(chunk, start);
	return first < chunk->count && chunk->extents[first].start < end ? &chunk->extents[first]
									 : NULL;
}

void chunk_cut(struct chunk *chunk, uint32_t start, uint32_t end)
{
	uint32_t first = first_ending_after(chunk, start); /* of those that go */
	uint32_t kept = first_ending_after(chunk, end);	   /* the first after them */
	if (first < chunk->count && chunk->extents[first].start < start) {
		if (first == kept)
			insert_at(chunk, ++kept, chunk->extents[first]);
		chunk->extents[first++].end = start;
	}
	if (kept < chunk->count && chunk->extents[kept].start < end)
		drop_front(&chunk->extents[kept], end);
	if (kept > first)
		memmove(chunk->extents + first, chunk->extents + kept,
			(chunk->count - kept) * sizeof *chunk->extents);
	chunk->count -= kept - first;
}

void chunk_insert(struct chunk *chunk, struct extent extent)
{
	assert(extent.start < extent.end && extent.end <= CHUNK_BYTES);
	chunk_cut(chunk, extent.start, extent.end);
	uint32_t index = chunk->count;
	while (index > 0 && chunk->extents[index - 1].start > extent.start)
		index--;
	insert_at(chunk, index, extent);
}

static bool is_same_frame(const struct frame_ref *a, const struct frame_ref *b)
{
	return a->id == b->id && a->segment == b->segment && a->offset == b->offset &&
	       a->stored_length == b->stored_length && a->raw_length == b->raw_length;
}

static bool is_part_of(const struct extent *part, const struct extent *whole)
{
	return whole && whole->start <= part->start && part->end <= whole->end &&
	       is_same_frame(&part->frame, &whole->frame) &&
	       part->skip == whole->skip + (part->start - whole->start);
}

bool extent_equals(const struct extent *a, const struct extent *b)
{
	return a->start == b->start && a->end == b->end && a->skip == b->skip &&
	       is_same_frame(&a->frame, &b->frame);
}

static bool has_same_extents(const struct chunk *a, const struct chunk *b)
{
	bool same = a->count == b->count;
	for (uint32_t i = 0; i < a->count && same; i++)
		same = extent_equals(&a->extents[i], &b->extents[i]);
	return same;
}

bool chunk_difference(const struct chunk *before, const struct chunk *after, struct chunk *inserted)
{
	chunk_clear(inserted);
	for (uint32_t i = 0; i < after->count; i++) {
		const struct extent *extent = &after->extents[i];
		if (!is_part_of(extent, chunk_find(before, extent->start, extent->end)))
			insert_at(inserted, inserted->count, *extent);
	}
	if (inserted->count == 0 || inserted->count == after->count)
		return false;
	/* Tried, since a new hole is not something that an insertion makes. */
	struct chunk trial;
	trial.extents = NULL;
	trial.capacity = 0;
	chunk_copy_extents(&trial, before);
	for (uint32_t i = 0; i < inserted->count; i++)
		chunk_insert(&trial, inserted->extents[i]);
	bool suffices = has_same_extents(&trial, after);
	chunk_free(&trial);
	return suffices;
}

bool chunk_lose_holes(struct chunk *chunk, uint32_t end)
{
	if (chunk->inline_length)
		return false;
	uint32_t count = chunk->count;
	for (uint32_t i = 0, at = 0; at < end; at = chunk->extents[i++].end) {
		uint32_t next = i < chunk->count ? MIN(chunk->extents[i].start, end) : end;
		if (at < next)
			insert_at(chunk, i, (struct extent){.start = at, .end = next});
	}
	return chunk->count != count;
}

uint32_t page_mask(uint32_t start, uint32_t end)
{
	if (start >= end)
		return 0;
	return (2U << (end - 1) / PAGE_BYTES) - (1U << start / PAGE_BYTES);
}

uint32_t chunk_page_mask(const struct chunk *chunk)
{
	uint32_t mask = page_mask(0, chunk->inline_length);
	for (uint32_t i = 0; i < chunk->count; i++)
		mask |= page_mask(chunk->extents[i].start, chunk->extents[i].end);
	return mask;
}

uint32_t chunk_data_bytes(const struct chunk *chunk)
{
	uint32_t bytes = chunk->inline_length;
	for (uint32_t i = 0; i < chunk->count; i++)
		bytes += chunk->extents[i].end - chunk->extents[i].start;
	return bytes;
}

uint32_t chunk_lost_bytes(const struct chunk *chunk)
{
	uint32_t bytes = 0;
	for (uint32_t i = 0; i < chunk->count; i++)
		if (chunk->extents[i].frame.id == FRAME_LOST)
			bytes += chunk->extents[i].end - chunk->extents[i].start;
	return bytes;
}

uint32_t extent_live_bytes(const struct extent *extent)
{
	const struct frame_ref *frame = &extent->frame;
	if (frame->id == FRAME_LOST)
		return 0;
	return howmany((extent->end - extent->start) * frame->stored_length, frame->raw_length);
}

size_t chunk_encoded_bytes(const struct chunk *chunk)
{
	return 1 + chunk->inline_length + (size_t)chunk->count * EXTENT_BYTES;
}

void chunk_encode(const struct chunk *chunk, uint8_t *bytes)
{
	assert((chunk->count == 0) != (chunk->inline_length == 0));
	struct writer out = writer_of(bytes, chunk_encoded_bytes(chunk));
	put_u8(&out, chunk->count ? FORM_EXTENTS : FORM_INLINE);
	put_bytes(&out, chunk->inline_bytes, chunk->inline_length);
	for (uint32_t i = 0; i < chunk->count; i++) {
		const struct extent *extent = &chunk->extents[i];
		put_u16(&out, extent->start);
		put_u16(&out, extent->end - 1);
		put_u16(&out, extent->skip);
		put_u16(&out, extent->frame.raw_length);
		put_u16(&out, extent->frame.stored_length);
		put_u32(&out, extent->frame.segment);
		put_u32(&out, extent->frame.offset);
		put_u64(&out, extent->frame.id);
	}
}

static bool fits_its_frame(const struct extent *extent)
{
	const struct frame_ref *frame = &extent->frame;
	return frame->id == FRAME_LOST ||
	       (frame->id >> 60 == 0 && frame->raw_length <= FRAME_BYTES &&
		extent->skip + (extent->end - extent->start) <= frame->raw_length &&
		frame->stored_length > FRAME_HEADER_BYTES &&
		frame->stored_length <= FRAME_HEADER_BYTES + frame->raw_length);
}

int chunk_decode(const uint8_t *bytes, size_t length, struct chunk *chunk)
{
	chunk_clear(chunk);
	if (length < 2)
		return -EUCLEAN;
	struct reader in = reader_of(bytes + 1, length - 1);
	if (bytes[0] == FORM_INLINE && in.left <= INLINE_BYTES) {
		chunk->inline_length = (uint32_t)in.left;
		memcpy(chunk->inline_bytes, in.at, in.left);
		return 0;
	}
	if (bytes[0] != FORM_EXTENTS || in.left % EXTENT_BYTES)
		return -EUCLEAN;
	for (uint32_t previous_end = 0; in.left;) {
		struct extent extent;
		extent.start = take_u16(&in);
		extent.end = take_u16(&in) + 1U;
		extent.skip = take_u16(&in);
		extent.frame.raw_length = take_u16(&in);
		extent.frame.stored_length = take_u16(&in);
		extent.frame.segment = take_u32(&in);
		extent.frame.offset = take_u32(&in);
		extent.frame.id = take_u64(&in);
		if (extent.start < previous_end || extent.start >= extent.end ||
		    !fits_its_frame(&extent))
			return -EUCLEAN;
		previous_end = extent.end;
		insert_at(chunk, chunk->count, extent);
	}
	return 0;
}
