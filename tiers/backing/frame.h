/* A frame as a segment stores it: a header, then the bytes, raw or compressed on their own. */
#pragma once

#include <stdatomic.h>

#include "meta/chunk.h"

enum {
	CODEC_RAW = 0,
	CODEC_ZSTD = 1, /* CODEC_ZSTD + n: with dictionary n */
	MAX_DICTIONARIES = 63,
};

struct frame_header {
	uint64_t id;
	uint64_t ino, chunk; /* whose it is, for the cleaner and for salvage */
	uint16_t stored_length, raw_length;
	uint16_t codec;
};

/* Whether the fields are possible; frame_is_intact says whether they are true. */
bool frame_header_decode(const uint8_t bytes[FRAME_HEADER_BYTES], struct frame_header *header);

/* Thread-safe. */
struct decoder;
/* `salt` binds checksums to one store and its snapshots. */
struct decoder *decoder_create(uint64_t salt);
void decoder_destroy(struct decoder *decoder);
/* One thread at a time, and before any frame that uses it can be read. */
MUST_CHECK int decoder_add_dictionary(struct decoder *decoder, uint32_t number, const void *bytes,
				      size_t length);

/* Whether `stored` is exactly the frame that `frame` names. */
bool frame_is_intact(const struct decoder *decoder, const struct frame_ref *frame,
		     const uint8_t *stored);
/* Verifies, then yields frame->raw_length bytes. -EBADMSG if damaged. */
MUST_CHECK int frame_decode(struct decoder *decoder, const struct frame_ref *frame,
			    const uint8_t *stored, uint8_t *raw);

/* For one thread at a time. */
struct encoder;
/* Level 0 stores everything raw. */
struct encoder *encoder_create(uint64_t salt, int level);
void encoder_destroy(struct encoder *encoder);
void encoder_use_dictionary(struct encoder *encoder, uint32_t number, const void *bytes,
			    size_t length);
/* Under pressure, the ratio is traded for speed. */
enum effort { EFFORT_FULL, EFFORT_HURRIED, EFFORT_NONE };
void encoder_set_effort(struct encoder *encoder, enum effort effort);

/* Takes the header's id, owner and raw length, and sets the rest. */
void frame_encode(struct encoder *encoder, struct frame_header *header, const uint8_t *raw,
		  uint8_t stored[FRAME_MAX_STORED]);
