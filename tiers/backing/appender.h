/* Appends frames to the newest segment. For one thread at a time. */
#pragma once

#include <sys/uio.h>

#include "meta/util/async_job.h"
#include "tiers/backing/backing.h"

struct appender {
	struct backing *backing;
	uint64_t salt;
	bool is_open;
	uint32_t number;
	uint64_t written; /* to the backing, or on the way; page-aligned */
	uint8_t *memory, *buffer;
	size_t buffered;
	bool unsynced;

	/* One buffer is written while the other fills. */
	struct async_job writer;
	struct iovec outgoing;
	uint64_t outgoing_offset;
};

void appender_init(struct appender *appender, struct backing *backing, uint64_t salt,
		   bool threaded);
void appender_destroy(struct appender *appender);

static inline bool appender_is_open(const struct appender *appender)
{
	return appender->is_open;
}

static inline uint64_t appender_size(const struct appender *appender)
{
	return appender->written + appender->buffered;
}

/* Replaces any segment of that number, which can only be left from work that never committed. */
MUST_CHECK int appender_open(struct appender *appender, uint32_t number, uint64_t sequence);
/* Where to put the next frame: FRAME_MAX_STORED bytes. */
uint8_t *appender_room(struct appender *appender);
MUST_CHECK int appender_advance(struct appender *appender, size_t length);
/* Pads to a page, so that no later write touches a sector that holds durable frames, and syncs. */
MUST_CHECK int appender_sync(struct appender *appender);
/* The segment never changes again. Whatever was not synced is forgotten. */
void appender_close(struct appender *appender);
