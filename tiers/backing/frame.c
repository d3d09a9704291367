#include "tiers/backing/frame.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#define ZSTD_STATIC_LINKING_ONLY /* for frames without zstd's magic number */
#include <zstd.h>

#include "meta/util/bytes.h"
#include "meta/util/checksum.h"

enum {
	CHECKSUM_BYTES = 8,
	SPARE_CONTEXTS = 16,
	LONGEST_SKIP = 32,   /* frames stored raw, untried, after a run that did not compress */
	TRIAL_INTERVAL = 32, /* frames between trials with and without the dictionary */
	HURRIED_LEVEL = -1,
	/* A lone page has little to match but the dictionary, and low levels search little of it.
	 */
	PAGE_DICTIONARY_LEVEL = 5,
};

struct decoder {
	uint64_t salt;
	_Atomic(ZSTD_DDict *) dictionaries[MAX_DICTIONARIES + 1];
	pthread_mutex_t lock; /* the spares */
	ZSTD_DCtx *spares[SPARE_CONTEXTS];
	unsigned spare_count;
};

struct encoder {
	uint64_t salt;
	int level;
	enum effort effort;
	ZSTD_CCtx *context;
	ZSTD_CDict *dictionary, *page_dictionary;
	uint32_t dictionary_number;
	int64_t dictionary_gain; /* bytes that recent trials saved beyond the margin; it decays */
	unsigned until_trial;
	uint64_t ino; /* of the last frame: a new file gets a new chance to compress */
	unsigned skip, next_skip;
};

bool frame_header_decode(const uint8_t bytes[FRAME_HEADER_BYTES], struct frame_header *header)
{
	struct reader in = reader_of(bytes + CHECKSUM_BYTES, FRAME_HEADER_BYTES - CHECKSUM_BYTES);
	header->id = take_u64(&in);
	header->ino = take_u64(&in);
	header->chunk = take_le(&in, 6);
	header->stored_length = take_u16(&in);
	header->raw_length = take_u16(&in);
	header->codec = take_u16(&in);
	size_t if_raw = FRAME_HEADER_BYTES + (size_t)header->raw_length;
	return header->id != FRAME_LOST && header->raw_length <= FRAME_BYTES &&
	       header->stored_length > FRAME_HEADER_BYTES && header->stored_length <= if_raw &&
	       (header->codec == CODEC_RAW) == (header->stored_length == if_raw) &&
	       header->codec <= CODEC_ZSTD + MAX_DICTIONARIES;
}

static uint64_t frame_checksum(const uint8_t *stored, size_t length, uint64_t salt)
{
	return checksum(stored + CHECKSUM_BYTES, length - CHECKSUM_BYTES, salt);
}

struct decoder *decoder_create(uint64_t salt)
{
	struct decoder *decoder = must_calloc(1, sizeof *decoder);
	decoder->salt = salt;
	pthread_mutex_init(&decoder->lock, NULL);
	return decoder;
}

void decoder_destroy(struct decoder *decoder)
{
	if (!decoder)
		return;
	for (size_t i = 0; i < COUNT_OF(decoder->dictionaries); i++)
		ZSTD_freeDDict(decoder->dictionaries[i]);
	for (unsigned i = 0; i < decoder->spare_count; i++)
		ZSTD_freeDCtx(decoder->spares[i]);
	pthread_mutex_destroy(&decoder->lock);
	free(decoder);
}

int decoder_add_dictionary(struct decoder *decoder, uint32_t number, const void *bytes,
			   size_t length)
{
	if (number == 0 || number > MAX_DICTIONARIES)
		return -EUCLEAN;
	if (decoder->dictionaries[number])
		return 0;
	decoder->dictionaries[number] = ZSTD_createDDict(bytes, length);
	return decoder->dictionaries[number] ? 0 : -EUCLEAN;
}

static ZSTD_DCtx *borrow_context(struct decoder *decoder)
{
	pthread_mutex_lock(&decoder->lock);
	ZSTD_DCtx *context = decoder->spare_count ? decoder->spares[--decoder->spare_count] : NULL;
	pthread_mutex_unlock(&decoder->lock);
	if (!context && (context = ZSTD_createDCtx()))
		ZSTD_DCtx_setParameter(context, ZSTD_d_format, ZSTD_f_zstd1_magicless);
	return context;
}

static void return_context(struct decoder *decoder, ZSTD_DCtx *context)
{
	pthread_mutex_lock(&decoder->lock);
	bool kept = decoder->spare_count < SPARE_CONTEXTS;
	if (kept)
		decoder->spares[decoder->spare_count++] = context;
	pthread_mutex_unlock(&decoder->lock);
	if (!kept)
		ZSTD_freeDCtx(context);
}

static bool verify(const struct decoder *decoder, const struct frame_ref *frame,
		   const uint8_t *stored, struct frame_header *header)
{
	return frame_header_decode(stored, header) && header->id == frame->id &&
	       header->stored_length == frame->stored_length &&
	       header->raw_length == frame->raw_length &&
	       load_le(stored, CHECKSUM_BYTES) ==
		       frame_checksum(stored, frame->stored_length, decoder->salt);
}

bool frame_is_intact(const struct decoder *decoder, const struct frame_ref *frame,
		     const uint8_t *stored)
{
	struct frame_header header;
	return verify(decoder, frame, stored, &header);
}

int frame_decode(struct decoder *decoder, const struct frame_ref *frame, const uint8_t *stored,
		 uint8_t *raw)
{
	struct frame_header header;
	if (!verify(decoder, frame, stored, &header))
		return -EBADMSG;
	if (header.codec == CODEC_RAW) {
		memcpy(raw, stored + FRAME_HEADER_BYTES, header.raw_length);
		return 0;
	}
	const ZSTD_DDict *dictionary = decoder->dictionaries[header.codec - CODEC_ZSTD];
	if (header.codec != CODEC_ZSTD && !dictionary)
		return -EBADMSG;
	ZSTD_DCtx *context = borrow_context(decoder);
	if (!context)
		return -ENOMEM;
	size_t length = ZSTD_decompress_usingDDict(
		context, raw, header.raw_length, stored + FRAME_HEADER_BYTES,
		header.stored_length - (size_t)FRAME_HEADER_BYTES, dictionary);
	return_context(decoder, context);
	return length == header.raw_length ? 0 : -EBADMSG;
}

struct encoder *encoder_create(uint64_t salt, int level)
{
	struct encoder *encoder = must_calloc(1, sizeof *encoder);
	encoder->salt = salt;
	encoder->level = level;
	encoder->context = level ? ZSTD_createCCtx() : NULL;
	if (encoder->context) {
		/* The frame header already says all three. */
		ZSTD_CCtx_setParameter(encoder->context, ZSTD_c_format, ZSTD_f_zstd1_magicless);
		ZSTD_CCtx_setParameter(encoder->context, ZSTD_c_contentSizeFlag, 0);
		ZSTD_CCtx_setParameter(encoder->context, ZSTD_c_dictIDFlag, 0);
	}
	return encoder;
}

void encoder_destroy(struct encoder *encoder)
{
	if (!encoder)
		return;
	ZSTD_freeCCtx(encoder->context);
	ZSTD_freeCDict(encoder->dictionary);
	ZSTD_freeCDict(encoder->page_dictionary);
	free(encoder);
}

void encoder_use_dictionary(struct encoder *encoder, uint32_t number, const void *bytes,
			    size_t length)
{
	if (!encoder->context)
		return;
	ZSTD_CCtx_refCDict(encoder->context, NULL);
	ZSTD_freeCDict(encoder->dictionary);
	ZSTD_freeCDict(encoder->page_dictionary);
	encoder->dictionary = ZSTD_createCDict(bytes, length, encoder->level);
	encoder->page_dictionary =
		ZSTD_createCDict(bytes, length, MAX(encoder->level, PAGE_DICTIONARY_LEVEL));
	encoder->dictionary_number = number;
	encoder->dictionary_gain = 0;
	encoder->until_trial = 0;
}

void encoder_set_effort(struct encoder *encoder, enum effort effort)
{
	encoder->effort = effort;
}

/* Returns `length` if compressing does not save a sixteenth, which is not worth inflating for. */
static size_t compress(struct encoder *encoder, bool with_dictionary, const uint8_t *raw,
		       size_t length, uint8_t *body)
{
	ZSTD_CCtx *context = encoder->context;
	ZSTD_CCtx_reset(context, ZSTD_reset_session_only);
	ZSTD_CCtx_setParameter(context, ZSTD_c_compressionLevel,
			       encoder->effort == EFFORT_FULL ? encoder->level
							      : MIN(encoder->level, HURRIED_LEVEL));
	ZSTD_CDict *dictionary =
		length <= PAGE_BYTES ? encoder->page_dictionary : encoder->dictionary;
	ZSTD_CCtx_refCDict(context, with_dictionary ? dictionary : NULL);
	size_t packed = ZSTD_compress2(context, body, length - 1 - length / 16, raw, length);
	return ZSTD_isError(packed) ? length : packed;
}

static bool dictionary_helps(struct encoder *encoder, const uint8_t *raw, size_t length,
			     uint8_t *scratch)
{
	if (!encoder->dictionary || encoder->effort != EFFORT_FULL)
		return false;
	if (encoder->until_trial-- == 0) {
		int64_t without = (int64_t)compress(encoder, false, raw, length, scratch);
		int64_t with = (int64_t)compress(encoder, true, raw, length, scratch);
		encoder->dictionary_gain =
			encoder->dictionary_gain / 2 + without - without / 50 - with;
		encoder->until_trial = TRIAL_INTERVAL;
	}
	return encoder->dictionary_gain > 0;
}

static size_t pack(struct encoder *encoder, struct frame_header *header, const uint8_t *raw,
		   uint8_t *body)
{
	size_t length = header->raw_length;
	if (header->ino != encoder->ino)
		encoder->skip = encoder->next_skip = 0;
	encoder->ino = header->ino;
	if (!encoder->context || encoder->effort == EFFORT_NONE)
		return length;
	if (encoder->skip) {
		encoder->skip--;
		return length;
	}
	bool with_dictionary = dictionary_helps(encoder, raw, length, body);
	size_t packed = compress(encoder, with_dictionary, raw, length, body);
	header->codec = (uint16_t)(CODEC_ZSTD + (with_dictionary ? encoder->dictionary_number : 0));
	/* The skip grows by a quarter of the run, so a mixed file loses little to it. */
	encoder->next_skip = packed < length ? 0 : MIN(4 * LONGEST_SKIP, encoder->next_skip + 1);
	encoder->skip = encoder->next_skip / 4;
	return packed;
}

void frame_encode(struct encoder *encoder, struct frame_header *header, const uint8_t *raw,
		  uint8_t stored[FRAME_MAX_STORED])
{
	assert(header->raw_length > 0 && header->raw_length <= FRAME_BYTES);
	uint8_t *body = stored + FRAME_HEADER_BYTES;
	size_t length = pack(encoder, header, raw, body);
	if (length == header->raw_length) {
		header->codec = CODEC_RAW;
		memcpy(body, raw, length);
	}
	header->stored_length = (uint16_t)(FRAME_HEADER_BYTES + length);

	struct writer out = writer_of(stored + CHECKSUM_BYTES, FRAME_HEADER_BYTES - CHECKSUM_BYTES);
	put_u64(&out, header->id);
	put_u64(&out, header->ino);
	put_le(&out, header->chunk, 6);
	put_u16(&out, header->stored_length);
	put_u16(&out, header->raw_length);
	put_u16(&out, header->codec);
	store_le(stored, frame_checksum(stored, header->stored_length, encoder->salt),
		 CHECKSUM_BYTES);
}
