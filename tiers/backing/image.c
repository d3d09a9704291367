#include "tiers/backing/image.h"

#include <errno.h>
#include <string.h>

#include "meta/format.h"
#include "tiers/backing/segment.h"

#define READ_BYTES (4 * MIB)

/* `whole` says whether every part could be read. */
static int load(struct images *images, struct segment_image *image, bool *whole)
{
	uint64_t length = align_up(image->size, PAGE_BYTES);
	image->buffer = buffers_take(&images->buffers, length);
	*whole = false;
	if (!image->buffer.bytes)
		return -ENOMEM;
	uint64_t unreadable = 0;
	for (uint64_t at = 0; at < length; at += READ_BYTES) {
		uint64_t patience = backing_set_patience(BRIEF_PATIENCE);
		ssize_t result =
			backing_salvage(images->backing, segment_object(image->number), at,
					image->buffer.bytes + at, MIN(READ_BYTES, length - at));
		backing_set_patience(patience);
		if (result < 0) {
			memset(image->buffer.bytes + at, 0, length - at);
			return result == -ENOENT ? 0 : (int)result;
		}
		unreadable += (uint64_t)result;
	}
	*whole = unreadable == 0;
	return 0;
}

static int load_next(void *context)
{
	struct images *images = context;
	bool whole;
	load(images, &images->next, &whole);
	return whole ? 0 : -EIO;
}

void images_init(struct images *images, struct backing *backing, bool threaded)
{
	*images = (struct images){.backing = backing, .buffers = BUFFERS_INITIALIZER};
	async_job_init(&images->reader, load_next, images, threaded ? "reader" : NULL);
}

void images_destroy(struct images *images)
{
	if (!images->backing)
		return;
	images_rest(images);
	async_job_destroy(&images->reader);
}

void images_give(struct images *images, struct segment_image *image)
{
	buffers_give(&images->buffers, image->buffer);
	*image = (struct segment_image){0};
}

void images_forget(struct images *images, uint32_t number)
{
	if (images->next.number != number)
		return;
	async_job_wait(&images->reader);
	images_give(images, &images->next);
}

void images_rest(struct images *images)
{
	images_forget(images, images->next.number);
	buffers_trim(&images->buffers);
}

void images_expect(struct images *images, uint32_t number, uint64_t size)
{
	if (images->next.number == number)
		return;
	images_forget(images, images->next.number);
	images->next = (struct segment_image){.number = number, .size = size};
	async_job_submit(&images->reader);
}

int images_take(struct images *images, uint32_t number, uint64_t size, struct segment_image *image)
{
	if (images->next.number == number && images->next.size == size &&
	    async_job_wait(&images->reader) == 0) {
		*image = images->next;
		images->next = (struct segment_image){0};
		return 0;
	}
	images_forget(images, number);
	*image = (struct segment_image){.number = number, .size = size};
	bool whole;
	return load(images, image, &whole);
}

/* Steps a byte at a time through padding and damage, until a frame proves itself again. */
void image_each_frame(const struct segment_image *image, const struct decoder *decoder,
		      void (*visit)(void *context, const struct frame_header *header,
				    const struct frame_ref *frame),
		      void *context)
{
	for (uint64_t at = SHORTEST_SEGMENT_HEADER; at + FRAME_HEADER_BYTES < image->size; at++) {
		const uint8_t *stored = image->buffer.bytes + at;
		struct frame_header header;
		if (!frame_header_decode(stored, &header) ||
		    header.stored_length > image->size - at)
			continue;
		struct frame_ref frame = {.id = header.id,
					  .segment = image->number,
					  .offset = (uint32_t)at,
					  .stored_length = header.stored_length,
					  .raw_length = header.raw_length};
		if (frame_is_intact(decoder, &frame, stored)) {
			visit(context, &header, &frame);
			at += header.stored_length - 1U;
		}
	}
}
