#include "tiers/log/record.h"

#include <errno.h>
#include <stdlib.h>

#include "meta/util/checksum.h"

enum { CHECKSUM_BYTES = 8 };

static uint64_t head_checksum(const uint8_t *head, const struct record_header *header,
			      uint64_t log_id)
{
	return checksum(head + CHECKSUM_BYTES, header->head_length - CHECKSUM_BYTES, log_id);
}

void record_seal(uint8_t *head, const struct record_header *header, uint64_t log_id)
{
	struct writer out = writer_of(head + CHECKSUM_BYTES, RECORD_HEADER_BYTES - CHECKSUM_BYTES);
	put_u64(&out, header->position);
	put_u32(&out, header->head_length);
	put_u32(&out, header->payload_length);
	put_u32(&out, header->epoch);
	put_u32(&out, (header->position - header->durable) / RECORD_ALIGNMENT);
	store_le(head, head_checksum(head, header, log_id), CHECKSUM_BYTES);
}

bool record_header_decode(const uint8_t bytes[RECORD_HEADER_BYTES], struct record_header *header)
{
	struct reader in = reader_of(bytes + CHECKSUM_BYTES, RECORD_HEADER_BYTES - CHECKSUM_BYTES);
	header->position = take_u64(&in);
	header->head_length = take_u32(&in);
	header->payload_length = take_u32(&in);
	header->epoch = take_u32(&in);
	uint64_t behind = (uint64_t)take_u32(&in) * RECORD_ALIGNMENT;
	header->durable = header->position - behind;
	return header->head_length >= RECORD_HEADER_BYTES &&
	       header->head_length <= RECORD_MAX_HEAD &&
	       header->payload_length <= RECORD_MAX_PAYLOAD && behind <= header->position;
}

bool record_is_intact(const uint8_t *head, const struct record_header *header, uint64_t log_id)
{
	return load_le(head, CHECKSUM_BYTES) == head_checksum(head, header, log_id);
}

static uint64_t piece_checksum(uint64_t ino, uint64_t offset, const uint8_t *bytes, size_t length)
{
	return checksum(bytes, length, checksum_pair(ino, offset));
}

bool piece_is_intact(const struct piece *piece, uint64_t ino, const uint8_t *bytes)
{
	return piece->checksum == piece_checksum(ino, piece->offset, bytes, piece->length);
}

static uint32_t piece_length(uint64_t offset, uint64_t end)
{
	return (uint32_t)MIN(FRAME_BYTES - offset % FRAME_BYTES, end - offset);
}

static size_t piece_count(uint64_t start, uint64_t end)
{
	return (end - 1) / FRAME_BYTES - start / FRAME_BYTES + 1;
}

bool effect_next_piece(const struct effect *effect, uint64_t payload_position, struct piece *piece)
{
	uint64_t offset = piece->length ? piece->offset + piece->length : effect->start;
	if (offset == effect->end)
		return false;
	size_t index = piece_count(effect->start, offset + 1) - 1;
	*piece = (struct piece){
		.offset = offset,
		.position = payload_position + (offset - effect->start),
		.checksum = load_le(effect->value + index * CHECKSUM_BYTES, CHECKSUM_BYTES),
		.length = piece_length(offset, effect->end),
	};
	return true;
}

static int decode_range(struct reader *in, struct effect *effect)
{
	effect->key.ino = take_u64(in);
	effect->start = take_u64(in);
	effect->end = take_u64(in);
	if (effect->key.ino == STORE_INO || effect->start >= effect->end ||
	    effect->end > (uint64_t)INT64_MAX + 1)
		return -EUCLEAN;
	if (effect->type == EFFECT_HOLE)
		return 0;
	if (effect->end - effect->start > RECORD_MAX_PAYLOAD)
		return -EUCLEAN;
	effect->length = piece_count(effect->start, effect->end) * CHECKSUM_BYTES;
	effect->value = take_bytes(in, effect->length);
	return 0;
}

static int decode_keyed(struct reader *in, struct effect *effect)
{
	const uint8_t *key = take_bytes(in, KEY_BYTES);
	if (!key || key_decode(key, KEY_BYTES, &effect->key))
		return -EUCLEAN;
	if (effect->type != EFFECT_DELETE) {
		effect->length = take_u32(in);
		effect->value = take_bytes(in, effect->length);
	}
	return 0;
}

static int decode_promise(struct reader *in, struct effect *effect)
{
	effect->promised_bytes = take_u64(in);
	return effect->promised_bytes <= INT64_MAX ? 0 : -EUCLEAN;
}

int effect_decode(struct reader *effects, struct effect *effect)
{
	*effect = (struct effect){.type = (enum effect_type)take_u8(effects)};
	int result = -EUCLEAN;
	if (effect->type == EFFECT_HOLE || effect->type == EFFECT_WRITE)
		result = decode_range(effects, effect);
	else if (effect->type >= EFFECT_PUT && effect->type <= EFFECT_DELETE)
		result = decode_keyed(effects, effect);
	else if (effect->type == EFFECT_PROMISE)
		result = decode_promise(effects, effect);
	return effects->overrun ? -EUCLEAN : result;
}

void record_init(struct record *record, enum claim claim)
{
	record->head = writer_of(record->small_head, sizeof record->small_head);
	record->head.used = RECORD_HEADER_BYTES;
	record->payload = NULL;
	record->payload_length = 0;
	record->promised_bytes = 0;
	record->claim = claim;
	record->end_note = NULL;
	record->optional = record->must_sync = false;
}

void record_free(struct record *record)
{
	if (record->head.start != record->small_head)
		free(record->head.start);
}

/* The capacity stays a multiple of the alignment, so that the log can pad the head in place. */
static struct writer *begin_effect(struct record *record, enum effect_type type, size_t length)
{
	struct writer *head = &record->head;
	if (head->capacity - head->used < 1 + length) {
		size_t capacity = align_up(head->used + 1 + length, KIB);
		uint8_t *larger = memcpy(must_realloc(NULL, capacity), head->start, head->used);
		record_free(record);
		head->start = larger;
		head->capacity = capacity;
	}
	put_u8(head, type);
	return head;
}

static void put_key(struct writer *out, struct key key)
{
	uint8_t bytes[KEY_BYTES];
	key_encode(key, bytes);
	put_bytes(out, bytes, sizeof bytes);
}

void record_put(struct record *record, struct key key, const void *value, size_t length,
		bool is_new)
{
	struct writer *out =
		begin_effect(record, is_new ? EFFECT_INSERT : EFFECT_PUT, KEY_BYTES + 4 + length);
	put_key(out, key);
	put_u32(out, length);
	put_bytes(out, value, length);
}

void record_delete(struct record *record, struct key key)
{
	put_key(begin_effect(record, EFFECT_DELETE, KEY_BYTES), key);
}

static struct writer *begin_range(struct record *record, enum effect_type type, uint64_t ino,
				  uint64_t start, uint64_t end, size_t more)
{
	assert(start < end);
	struct writer *out = begin_effect(record, type, 24 + more);
	put_u64(out, ino);
	put_u64(out, start);
	put_u64(out, end);
	return out;
}

void record_hole(struct record *record, uint64_t ino, uint64_t start, uint64_t end)
{
	begin_range(record, EFFECT_HOLE, ino, start, end, 0);
}

void record_write(struct record *record, uint64_t ino, uint64_t offset, const void *bytes,
		  size_t length)
{
	assert(!record->payload && length <= RECORD_MAX_PAYLOAD);
	uint64_t end = offset + length;
	struct writer *out = begin_range(record, EFFECT_WRITE, ino, offset, end,
					 piece_count(offset, end) * CHECKSUM_BYTES);
	record->payload = bytes;
	record->payload_length = (uint32_t)length;
	record->payload_ino = ino;
	record->payload_offset = offset;
	for (uint64_t at = offset; at < end; at += piece_length(at, end))
		put_u64(out, piece_checksum(ino, at, record->payload + (at - offset),
					    piece_length(at, end)));
}

void record_promise(struct record *record, uint64_t bytes)
{
	put_u64(begin_effect(record, EFFECT_PROMISE, 8), bytes);
	record->promised_bytes += bytes;
}

uint64_t record_bytes(const struct record *record)
{
	return align_up(record->head.used, RECORD_ALIGNMENT) +
	       align_up(record->payload_length, RECORD_ALIGNMENT);
}
