/* Labels, the superblock, manifests, and what a segment holds. */
#include <stdlib.h>

#include "tests/fuzz/targets.h"
#include "tiers/backing/frame.h"
#include "tiers/backing/segment.h"
#include "tiers/bucket/manifest.h"
#include "tiers/io/envelope.h"
#include "tiers/log/label.h"
#include "tiers/store/home/backing_label.h"

/* Tries the input as a whole envelope, and as the body of a good one. */
static void bare_and_wrapped(void (*decode)(const uint8_t *, size_t), struct envelope_kind kind,
			     const uint8_t *bytes, size_t length)
{
	decode(bytes, length);
	uint8_t *wrapped = must_realloc(NULL, length + ENVELOPE_BYTES);
	struct writer out = envelope_begin(wrapped, length + ENVELOPE_BYTES, &kind);
	put_bytes(&out, bytes, length);
	decode(wrapped, envelope_end(&out));
	free(wrapped);
}

static void decode_label(const uint8_t *bytes, size_t length)
{
	struct label label;
	if (label_decode(bytes, length, &label) == 0)
		assert(label.log_size < label.size &&
		       label.log_size + LABEL_AREA_BYTES <= label.size);
}

void fuzz_label(const uint8_t *bytes, size_t length)
{
	bare_and_wrapped(decode_label, (struct envelope_kind){"nvtLABEL", 1}, bytes, length);
}

static void decode_superblock(const uint8_t *bytes, size_t length)
{
	struct superblock superblock;
	if (superblock_decode(bytes, length, &superblock) == 0)
		assert(superblock.nvm[0] && memchr(superblock.nvm, 0, PATH_MAX) &&
		       superblock.backing[0] && memchr(superblock.backing, 0, PATH_MAX));
}

static void decode_backing_label(const uint8_t *bytes, size_t length)
{
	struct backing_label label;
	if (backing_label_decode(bytes, length, &label))
		return;
	backing_label_extend(&label, label.sequence, label.owner);
	assert(label.lineage_count <= MOST_LINEAGES &&
	       backing_label_lineage(&label, label.sequence) == label.owner);
}

void fuzz_superblock(const uint8_t *bytes, size_t length)
{
	bare_and_wrapped(decode_superblock, (struct envelope_kind){"nvtSUPER", 2}, bytes, length);
	bare_and_wrapped(decode_backing_label, (struct envelope_kind){"nvtBACKG", 2}, bytes,
			 length);
}

static void decode_manifest(const uint8_t *bytes, size_t length)
{
	struct manifest manifest;
	if (manifest_decode(bytes, length, &manifest) == 0) {
		uint8_t *again = must_realloc(NULL, manifest_length(&manifest));
		manifest_encode(&manifest, again);
		assert(manifest_length(&manifest) <= length &&
		       memcmp(again, bytes, manifest_length(&manifest)) == 0);
		free(again);
	}
	manifest_free(&manifest);
}

void fuzz_manifest(const uint8_t *bytes, size_t length)
{
	bare_and_wrapped(decode_manifest, (struct envelope_kind){"nvtMANIF", 1}, bytes, length);
}

static void decode_segment_header(const uint8_t *bytes, size_t length)
{
	uint8_t expected[SEGMENT_HEADER_BYTES];
	uint64_t sequence;
	if (segment_header_check(bytes, length, 0, 0, &sequence) || envelope_version(bytes) == 1)
		return;
	segment_header_encode(0, 0, sequence, expected);
	assert(length >= sizeof expected && memcmp(bytes, expected, sizeof expected) == 0);
}

void fuzz_segment_header(const uint8_t *bytes, size_t length)
{
	bare_and_wrapped(decode_segment_header, (struct envelope_kind){"nvtSEGMT", 2}, bytes,
			 length);
}

/* Into exactly as many bytes as the header names, so that the sanitizer sees one more. */
static int decode_frame(struct decoder *decoder, const uint8_t *stored, size_t length,
			uint8_t **raw)
{
	struct frame_header header;
	if (length < FRAME_HEADER_BYTES || !frame_header_decode(stored, &header) ||
	    header.stored_length > length)
		return 1;
	struct frame_ref frame = {.id = header.id,
				  .stored_length = header.stored_length,
				  .raw_length = header.raw_length};
	*raw = must_realloc(*raw, header.raw_length);
	return frame_decode(decoder, &frame, stored, *raw);
}

void fuzz_frame(const uint8_t *bytes, size_t length)
{
	static struct decoder *decoder;
	static struct encoder *encoder;
	if (!decoder) {
		decoder = decoder_create(0);
		encoder = encoder_create(0, 1);
	}
	uint8_t *raw = NULL;
	decode_frame(decoder, bytes, length, &raw);
	if (length > 0 && length <= FRAME_BYTES) {
		uint8_t stored[FRAME_MAX_STORED];
		struct frame_header header = {
			.id = 1, .ino = length, .raw_length = (uint16_t)length};
		frame_encode(encoder, &header, bytes, stored);
		int result = decode_frame(decoder, stored, header.stored_length, &raw);
		assert(result == 0 && memcmp(raw, bytes, length) == 0);
	}
	free(raw);
}
