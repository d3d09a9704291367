/* Finds the end of the log, and tells a torn tail from damage. */
#include <errno.h>
#include <stdlib.h>

#include "tiers/log/log.h"

struct scan {
	const struct log *log;
	uint8_t *head; /* of the record in hand */
	uint8_t *window;
	struct record_header header;
};

/* The helpers below return this for bytes that are not a whole record, and errors as usual. */
enum { NOT_A_RECORD = 1 };

static int read_head(struct scan *scan, uint64_t position)
{
	struct record_header *header = &scan->header;
	int result = log_read(scan->log, position, scan->head, RECORD_HEADER_BYTES);
	if (result)
		return result;
	if (!record_header_decode(scan->head, header) || header->position != position ||
	    record_end(header) - position > scan->log->capacity)
		return NOT_A_RECORD;
	result = log_read(scan->log, position, scan->head, header->head_length);
	if (result)
		return result;
	return record_is_intact(scan->head, header, scan->log->id) ? 0 : NOT_A_RECORD;
}

static struct reader effects_of(const struct scan *scan)
{
	return reader_of(scan->head + RECORD_HEADER_BYTES,
			 scan->header.head_length - RECORD_HEADER_BYTES);
}

static int check_effects(struct scan *scan)
{
	int result = log_read(scan->log, record_payload_position(&scan->header), scan->window,
			      scan->header.payload_length);
	for (struct reader in = effects_of(scan); !result && in.left;) {
		struct effect effect;
		result = effect_decode(&in, &effect);
		if (result || effect.type != EFFECT_WRITE)
			continue;
		if (effect.end - effect.start != scan->header.payload_length)
			return -EUCLEAN;
		for (struct piece piece = {0}; effect_next_piece(&effect, 0, &piece);)
			if (!piece_is_intact(&piece, effect.key.ino, scan->window + piece.position))
				return NOT_A_RECORD;
	}
	return result;
}

static int read_record(struct scan *scan, uint64_t position)
{
	const struct log *log = scan->log;
	int result = read_head(scan, position);
	if (result)
		return result;
	if (record_end(&scan->header) > log->tail + log->capacity ||
	    (position >= log->label.epoch_start && scan->header.epoch != log->label.epoch))
		return NOT_A_RECORD;
	return check_effects(scan);
}

/* A bad sector there holds nothing that is needed, or the records after it say so. */
static int read_free_space(const struct scan *scan, uint64_t position, size_t length)
{
	int result = log_read(scan->log, position, scan->window, length);
	if (result != -EIO)
		return result;
	for (size_t done = 0, part; done < length; done += part) {
		part = MIN(length - done, PAGE_BYTES - (position + done) % PAGE_BYTES);
		if (log_read(scan->log, position + done, scan->window + done, part))
			memset(scan->window + done, 0, part);
	}
	return 0;
}

/* Raises `durable` to what any record in the free part of the ring vouches for. */
static int search_free_space(struct scan *scan, uint64_t *durable)
{
	const struct log *log = scan->log;
	uint64_t end = log->tail + log->capacity;
	for (uint64_t at = log->head; at < end && *durable <= log->head; at += RECORD_MAX_PAYLOAD) {
		size_t length = MIN(RECORD_MAX_PAYLOAD, end - at);
		int result = read_free_space(scan, at, length);
		for (size_t i = 0; i < length && result >= 0; i += RECORD_ALIGNMENT) {
			struct record_header header;
			if (!record_header_decode(scan->window + i, &header) ||
			    header.durable <= log->head || header.position < at + i ||
			    (header.position - (at + i)) % log->capacity)
				continue;
			result = read_head(scan, header.position);
			if (!result)
				*durable = MAX(*durable, header.durable);
			result = result == -EIO ? 0 : result;
		}
		if (result < 0)
			return result;
	}
	return 0;
}

int log_replay(struct log *log, bool search, record_applier *apply, void *context,
	       struct error *error)
{
	struct scan scan = {.log = log,
			    .head = must_realloc(NULL, RECORD_MAX_HEAD),
			    .window = must_realloc(NULL, RECORD_MAX_PAYLOAD)};
	uint64_t durable = MAX(log->tail, log->label.durable);
	uint64_t records = 0;
	int result;
	while ((result = read_record(&scan, log->head)) == 0) {
		apply(context, effects_of(&scan), record_payload_position(&scan.header));
		durable = MAX(durable, scan.header.durable);
		log->head = record_end(&scan.header);
		records++;
	}
	/* After a clean unmount, the place for the next record is free space too. */
	if (result == -EIO && !search && !records) {
		result = read_record(&scan, log->head);
		result = result == -EIO ? search_free_space(&scan, &durable) : -EIO;
	} else if (result == NOT_A_RECORD)
		result = search || records ? search_free_space(&scan, &durable) : 0;
	free(scan.head);
	free(scan.window);

	if (result)
		return error_errno(error, result, "cannot read the log in %s", log->media->path);
	if (durable > log->head)
		return error_set(error, -EUCLEAN,
				 "the log in %s is damaged at byte %ju, after %ju good records and "
				 "before others that were acknowledged",
				 log->media->path,
				 (uintmax_t)(LABEL_AREA_BYTES + log->head % log->capacity),
				 (uintmax_t)records);
	log->complete = log->head;
	log->durable = durable;
	counter_set(&log->counters->log_replayed_records, records);
	return 0;
}
