/* A whole sealed segment in memory, for the cleaner. The next is read while it works. */
#pragma once

#include "meta/util/async_job.h"
#include "meta/util/buffers.h"
#include "tiers/backing/backing.h"
#include "tiers/backing/frame.h"

struct segment_image {
	uint32_t number; /* 0: none */
	uint64_t size;
	struct buffer buffer;
};

/* For one thread at a time. */
struct images {
	struct backing *backing;
	struct buffers buffers;
	struct async_job reader;
	struct segment_image next;
};

void images_init(struct images *images, struct backing *backing, bool threaded);
void images_destroy(struct images *images);
/* Starts reading a segment that will probably be taken. */
void images_expect(struct images *images, uint32_t number, uint64_t size);
/* What cannot be read is left as zeros. Give the image back even after a failure. */
MUST_CHECK int images_take(struct images *images, uint32_t number, uint64_t size,
			   struct segment_image *image);
void images_give(struct images *images, struct segment_image *image);
/* Before a segment is deleted. */
void images_forget(struct images *images, uint32_t number);
/* Frees the memory. */
void images_rest(struct images *images);

/* Visits the frames that pass their checksums. `frame` says where each is. */
void image_each_frame(const struct segment_image *image, const struct decoder *decoder,
		      void (*visit)(void *context, const struct frame_header *header,
				    const struct frame_ref *frame),
		      void *context);
