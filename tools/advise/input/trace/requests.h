/* The requests of a trace of any format, and how they become accesses to 4 KiB blocks. */
#pragma once

#include "tools/advise/input/lines.h"

enum { SECTOR_BYTES = 512 };
enum operation { OPERATION_READ, OPERATION_WRITE, OPERATION_OTHER };
/* What tells ranges of addresses apart. The values are hashed, so they decide what is sampled. */
enum space { SPACE_HOST = 3, SPACE_DEVICE, SPACE_FILE };

struct trace_totals {
	uint64_t reads, writes; /* in blocks */
	uint64_t ignored;	/* requests that move no data, such as flushes and discards */
};

typedef void access_handler(void *context, uint64_t block, bool is_write);

struct sink {
	access_handler *handler;
	void *context;
	struct trace_totals totals;
};

struct trace_request {
	enum operation operation;
	uint64_t origin;	  /* from origin_within */
	unsigned __int128 offset; /* in bytes, of which block 2^64-1 has more than fit in 64 bits */
	uint64_t bytes;
};

void sink_take(struct sink *sink, const struct trace_request *request);

/* Each file or volume starts at a block of its own, hashed from its name. Start from 0. */
uint64_t origin_within(uint64_t origin, enum space space, const char *name);

/* A word, a SCSI operation code or blktrace's letters. */
MUST_CHECK bool parse_operation(const char *text, enum operation *operation);
/* Decimal or 0x. Spreadsheets add ".0" or ".00"; ".000" could be a thousands separator. */
MUST_CHECK bool parse_whole(const char *text, uint64_t *value);

/* These exit, naming the current line. `what` is such as "a length". */
uint64_t require_whole(struct lines *lines, const char *text, const char *what);
enum operation require_operation(struct lines *lines, const char *text);
uint64_t require_request_size(struct lines *lines, unsigned __int128 bytes);
