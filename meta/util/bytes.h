/* Little-endian fields, and cursors that read and write them in order. */
#pragma once

#include <assert.h>
#include <endian.h>
#include <string.h>

#include "meta/util/base.h"

static inline uint64_t load_le(const uint8_t *at, size_t width)
{
	uint64_t value = 0;
	memcpy(&value, at, width);
	return le64toh(value);
}

static inline void store_le(uint8_t *at, uint64_t value, size_t width)
{
	value = htole64(value);
	memcpy(at, &value, width);
}

/* Reading past the end yields zeros and sets `overrun`, so a decoder checks once, at its end. */
struct reader {
	const uint8_t *at;
	size_t left;
	bool overrun;
};

static inline struct reader reader_of(const void *bytes, size_t length)
{
	return (struct reader){.at = bytes, .left = length};
}

/* NULL on overrun. */
static inline const uint8_t *take_bytes(struct reader *reader, size_t length)
{
	if (length > reader->left) {
		reader->overrun = true;
		reader->left = 0;
		return NULL;
	}
	const uint8_t *bytes = reader->at;
	reader->at += length;
	reader->left -= length;
	return bytes;
}

static inline uint64_t take_le(struct reader *reader, size_t width)
{
	const uint8_t *bytes = take_bytes(reader, width);
	return bytes ? load_le(bytes, width) : 0;
}

#define take_u8(reader) ((uint8_t)take_le(reader, 1))
#define take_u16(reader) ((uint16_t)take_le(reader, 2))
#define take_u32(reader) ((uint32_t)take_le(reader, 4))
#define take_u64(reader) take_le(reader, 8)

static inline bool reader_finished(const struct reader *reader)
{
	return !reader->overrun && reader->left == 0;
}

/* The caller sizes the buffer; running out of it is a bug. */
struct writer {
	uint8_t *start;
	size_t used, capacity;
};

static inline struct writer writer_of(void *buffer, size_t capacity)
{
	return (struct writer){.start = buffer, .capacity = capacity};
}

static inline void put_bytes(struct writer *writer, const void *bytes, size_t length)
{
	assert(length <= writer->capacity - writer->used);
	if (length)
		memcpy(writer->start + writer->used, bytes, length);
	writer->used += length;
}

static inline void put_le(struct writer *writer, uint64_t value, size_t width)
{
	value = htole64(value);
	put_bytes(writer, &value, width);
}

#define put_u8(writer, value) put_le(writer, value, 1)
#define put_u16(writer, value) put_le(writer, value, 2)
#define put_u32(writer, value) put_le(writer, value, 4)
#define put_u64(writer, value) put_le(writer, value, 8)
