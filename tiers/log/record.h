/*
 * A log record is a header, a list of effects, and the bytes of at most one write. Effects are
 * physical: replaying them needs no reads and no decisions.
 */
#pragma once

#include "meta/format.h"
#include "meta/util/bytes.h"

enum {
	RECORD_ALIGNMENT = 64, /* a cache line, so that neighbours can be stored in parallel */
	RECORD_HEADER_BYTES = 32,
	RECORD_MAX_PAYLOAD = 1024 * 1024,
	RECORD_MAX_HEAD = 256 * 1024, /* header and effects */
};

struct record_header {
	uint64_t position;
	uint32_t head_length, payload_length;
	uint32_t epoch;
	uint64_t durable; /* everything before this position was durable when it was written */
};

static inline uint64_t record_payload_position(const struct record_header *header)
{
	return header->position + align_up(header->head_length, RECORD_ALIGNMENT);
}

static inline uint64_t record_end(const struct record_header *header)
{
	return record_payload_position(header) + align_up(header->payload_length, RECORD_ALIGNMENT);
}

/* Fills in the start of `head`, with a checksum of all of it that is bound to one log. */
void record_seal(uint8_t *head, const struct record_header *header, uint64_t log_id);
/* Whether the fields are possible; only record_is_intact says that they are true. */
bool record_header_decode(const uint8_t bytes[RECORD_HEADER_BYTES], struct record_header *header);
bool record_is_intact(const uint8_t *head, const struct record_header *header, uint64_t log_id);

/* The part of a write within one frame-aligned span of the file, with a checksum of its own. */
struct piece {
	uint64_t offset;   /* in the file */
	uint64_t position; /* in the log */
	uint64_t checksum;
	uint32_t length;
};

bool piece_is_intact(const struct piece *piece, uint64_t ino, const uint8_t *bytes);

enum effect_type {
	EFFECT_PUT = 1,
	EFFECT_INSERT = 2, /* a put of a key that does not exist */
	EFFECT_DELETE = 3, /* of an inode's key: deletes everything under the inode */
	EFFECT_HOLE = 4,
	EFFECT_WRITE = 5,
	EFFECT_PROMISE = 6, /* of space, which the totals show only after the checkpoint */
};

struct effect {
	enum effect_type type;
	struct key key;	      /* of a hole or write, only the inode */
	const uint8_t *value; /* of a write, its pieces' checksums */
	size_t length;
	uint64_t start, end; /* of a hole or write */
	uint64_t promised_bytes;
};

/* -EUCLEAN if malformed. */
MUST_CHECK int effect_decode(struct reader *effects, struct effect *effect);
/* Steps through a write's pieces, starting from a zeroed one. False after the last. */
bool effect_next_piece(const struct effect *effect, uint64_t payload_position, struct piece *piece);

/* What a record asks of the store's space. When that runs out, they are refused in this order. */
enum claim {
	CLAIM_GROWTH,	 /* data, or a promise, for pages that are not allocated */
	CLAIM_WRITEBACK, /* the same from a mapping, whose stores have already been made */
	CLAIM_RECORDS,	 /* new names, inodes or attributes */
	CLAIM_OVERWRITE, /* data for pages that are allocated */
	CLAIM_EXCHANGE,	 /* the same, where the old data takes as much room as the new can */
	CLAIM_PROMISED,	 /* the first data for reserved pages */
	CLAIM_NOTHING,	 /* this and the rest need only the log */
	CLAIM_TRUNCATION,
	CLAIM_DELETION,
};

/* One record being put together. */
struct record {
	struct writer head;
	const uint8_t *payload;
	uint32_t payload_length;
	uint64_t payload_ino, payload_offset;
	uint64_t promised_bytes;
	enum claim claim; /* of a write, the store finds a stronger one if it must */
	bool optional;	  /* not worth waiting for, as atime is not: dropped if there is no room */
	bool must_sync;	  /* takes effect only once it is durable */
	/* Optional. Gets its end in the log before it is written there, and 0 if it fails. */
	_Atomic uint64_t *end_note;
	uint8_t small_head[1024];
};

void record_init(struct record *record, enum claim claim);
void record_free(struct record *record);
void record_put(struct record *record, struct key key, const void *value, size_t length,
		bool is_new);
void record_delete(struct record *record, struct key key);
/* A hole or write must come with a put of its inode, in the same record. */
void record_hole(struct record *record, uint64_t ino, uint64_t start, uint64_t end);
/* Borrows the bytes until the commit. */
void record_write(struct record *record, uint64_t ino, uint64_t offset, const void *bytes,
		  size_t length);
void record_promise(struct record *record, uint64_t bytes);
/* How much of the log it takes. */
uint64_t record_bytes(const struct record *record);
