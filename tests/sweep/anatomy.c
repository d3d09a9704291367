#include "tests/sweep/anatomy.h"

#include <string.h>

#include "tests/sweep/verdict.h"
#include "tests/sweep/workload.h"
#include "tiers/backing/frame.h"
#include "tiers/backing/segment.h"
#include "tiers/log/label.h"

/* RocksDB's formats. */
enum {
	WAL_BLOCK_BYTES = 32768,
	WAL_HEADER_BYTES = 7,
	WAL_LENGTH_OFFSET = 4,
	TABLE_FOOTER_BYTES = 53,
	TABLE_MAGIC_BYTES = 8,
	TABLE_FOOTER_NUMBERS = 4, /* offset and size of the metaindex, and of the index */
};

struct units anatomy_frames(const struct file *segment)
{
	struct units frames = {0};
	for (uint64_t at = SEGMENT_HEADER_BYTES; at + FRAME_HEADER_BYTES <= segment->length;) {
		struct frame_header header;
		if (!frame_header_decode(segment->bytes + at, &header)) {
			at = align_up(at + 1, PAGE_BYTES); /* a commit pads its last page */
			continue;
		}
		array_add(&frames, (struct unit){.start = at,
						 .payload = at + FRAME_HEADER_BYTES,
						 .end = at + header.stored_length,
						 .ino = header.ino,
						 .from = header.chunk * CHUNK_BYTES,
						 .to = (header.chunk + 1) * CHUNK_BYTES});
		at += header.stored_length;
	}
	return frames;
}

static struct unit describe_record(const struct file *log, uint64_t at,
				   const struct record_header *header)
{
	struct unit record = {.start = at,
			      .payload = at + header->head_length,
			      .end = at + record_end(header) - header->position,
			      .position = header->position};
	struct reader effects = reader_of(log->bytes + at + RECORD_HEADER_BYTES,
					  header->head_length - RECORD_HEADER_BYTES);
	for (struct effect effect; effects.left;) {
		REQUIRE(effect_decode(&effects, &effect) == 0);
		if (effect.type == EFFECT_WRITE) {
			record.ino = effect.key.ino;
			record.from = effect.start;
			record.to = effect.end;
		}
	}
	return record;
}

static int compare_positions(const void *a, const void *b)
{
	uint64_t first = ((const struct unit *)a)->position;
	uint64_t second = ((const struct unit *)b)->position;
	return (first > second) - (first < second);
}

struct units anatomy_records(const struct file *log)
{
	struct units records = {0};
	struct label label;
	REQUIRE(label_decode(log->bytes, LABEL_COPY_BYTES, &label) == 0);
	uint64_t ring_end = LABEL_AREA_BYTES + label.log_size;
	for (uint64_t at = LABEL_AREA_BYTES; at < ring_end; at += RECORD_ALIGNMENT) {
		struct record_header header;
		if (record_header_decode(log->bytes + at, &header) &&
		    at + header.head_length <= ring_end &&
		    record_is_intact(log->bytes + at, &header, label.format_id))
			array_add(&records, describe_record(log, at, &header));
	}
	REQUIRE(records.count >= LOGGED_OPERATIONS);
	array_sort(&records, compare_positions);
	memmove(records.items, records.items + records.count - LOGGED_OPERATIONS,
		LOGGED_OPERATIONS * sizeof *records.items);
	records.count = LOGGED_OPERATIONS;
	/* The workload is sized so that none of them wraps. */
	for (size_t i = 0; i < records.count; i++)
		REQUIRE(records.items[i].end <= ring_end);
	return records;
}

static void add_units(struct numbers *places, struct units units)
{
	for (size_t i = 0; i < units.count; i++) {
		numbers_add(places, units.items[i].start);
		numbers_add(places, units.items[i].payload);
		numbers_add(places, units.items[i].end);
	}
	array_free(&units);
}

static void add_pages(struct numbers *places, uint64_t end)
{
	for (uint64_t at = PAGE_BYTES; at < end; at += PAGE_BYTES)
		numbers_add(places, at);
}

static void add_wal_records(struct numbers *places, const struct file *file)
{
	for (uint64_t at = 0; at + WAL_HEADER_BYTES <= file->length;) {
		numbers_add(places, at);
		at += WAL_HEADER_BYTES + load_le(file->bytes + at + WAL_LENGTH_OFFSET, 2);
		if (align_up(at, WAL_BLOCK_BYTES) - at < WAL_HEADER_BYTES)
			at = align_up(at, WAL_BLOCK_BYTES);
	}
}

static uint64_t take_varint(const uint8_t **bytes)
{
	uint64_t value = 0;
	for (unsigned shift = 0;; shift += 7) {
		uint8_t byte = *(*bytes)++;
		value |= (uint64_t)(byte & 0x7f) << shift;
		if (byte < 0x80)
			return value;
	}
}

static void add_table_blocks(struct numbers *places, const struct file *table)
{
	uint64_t footer = table->length - TABLE_FOOTER_BYTES;
	const uint8_t *handles = table->bytes + footer + 1;
	numbers_add(places, footer);
	numbers_add(places, table->length - TABLE_MAGIC_BYTES);
	for (unsigned i = 0; i < TABLE_FOOTER_NUMBERS; i += 2) {
		uint64_t offset = take_varint(&handles);
		numbers_add(places, offset);
		numbers_add(places, offset + take_varint(&handles));
	}
	/* Data blocks are about a page long, so this meets each of them. */
	add_pages(places, footer);
}

struct numbers anatomy_boundaries(const struct file *file)
{
	struct numbers places = {0};
	numbers_add(&places, 0);
	numbers_add(&places, file->length);
	switch (file->part) {
	case PART_SUPERBLOCK:
	case PART_LABEL:
	case PART_BASE:
	case PART_CHANGES:
		add_pages(&places, file->length);
		break;
	case PART_LOG:
		add_pages(&places, LABEL_AREA_BYTES + 1);
		add_units(&places, anatomy_records(file));
		break;
	case PART_SEGMENT:
		add_units(&places, anatomy_frames(file));
		break;
	case PART_TABLE:
		add_table_blocks(&places, file);
		break;
	case PART_WAL:
	case PART_MANIFEST:
		add_wal_records(&places, file);
		break;
	default:
		break;
	}
	numbers_sort(&places);
	size_t distinct = 1;
	for (size_t i = 1; i < places.count; i++)
		if (places.items[i] != places.items[distinct - 1])
			places.items[distinct++] = places.items[i];
	places.count = distinct;
	return places;
}
