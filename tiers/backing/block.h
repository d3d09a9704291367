/*
 * The unit of the metadata's history: compressed changes, cut into pages that each prove
 * themselves, and a page of parity from which any one of them can be had again.
 */
#pragma once

#include "meta/batch.h"
#include "tiers/backing/backing.h"

enum block_role {
	BLOCK_CHANGES = 1, /* of a commit */
	BLOCK_KEYS = 2,	   /* the same without values, to tell what a lost block concerned */
	BLOCK_BASE = 3,
	BLOCK_BASE_END = 4,
};

enum {
	FULL_BLOCK = 128 * 1024, /* of changes, after which a block takes no more */
	SHORTEST_BLOCK = 2 * PAGE_BYTES,
};

struct block {
	enum block_role role;
	uint64_t sequence, lineage;
	uint64_t first; /* how many changes of the commit or base come before these */
	uint32_t count;
	uint32_t total; /* of a commit's changes */
	const uint8_t *bytes;
	size_t length;
	bool is_worn; /* one of its pages was bad */
};

/* Writes one object after another. For one thread at a time. */
struct block_writer;
struct block_writer *block_writer_create(struct backing *backing, uint64_t salt);
void block_writer_destroy(struct block_writer *writer);
/* Replaces any object of that name. */
MUST_CHECK int block_writer_open(struct block_writer *writer, struct object object);
/* Of the open object, with all that was added; 0 if none is open. */
uint64_t block_writer_size(const struct block_writer *writer);
MUST_CHECK int block_writer_add(struct block_writer *writer, const struct block *block);
MUST_CHECK int block_writer_sync(struct block_writer *writer);
void block_writer_close(struct block_writer *writer);

/* Reads the blocks of an object that can be read, and passes over the rest. */
struct block_reader;
/* A `salt` of 0 takes that of the first good page. */
MUST_CHECK int block_reader_open(struct backing *backing, uint64_t salt, struct object object,
				 struct block_reader **reader);
void block_reader_close(struct block_reader *reader);
uint64_t block_reader_size(const struct block_reader *reader);
uint64_t block_reader_salt(const struct block_reader *reader);
void block_reader_seek(struct block_reader *reader, uint64_t offset);
/* Where the last block ended. */
uint64_t block_reader_offset(const struct block_reader *reader);
/* Whether the device refused any page from `offset` on, as far as it has read. */
bool block_reader_was_refused(const struct block_reader *reader, uint64_t offset);
/* 1 and a block, whose bytes last until the next call; 0 at the end. */
MUST_CHECK int block_reader_next(struct block_reader *reader, struct block *block);
