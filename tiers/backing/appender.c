#include "tiers/backing/appender.h"

#include <assert.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "meta/chunk.h"
#include "tiers/backing/segment.h"

#define BUFFER_BYTES (2 * MIB)

static int write_outgoing(void *context)
{
	struct appender *appender = context;
	const struct iovec *part = &appender->outgoing;
	int result = appender->backing->ops->append(appender->backing, OBJECT_SEGMENT, part,
						    appender->outgoing_offset);
	if (!result)
		counter_add(&appender->backing->counters->backing_written_bytes, part->iov_len);
	return result;
}

void appender_init(struct appender *appender, struct backing *backing, uint64_t salt, bool threaded)
{
	uint8_t *memory = must_alloc_aligned(BUFFER_BYTES, 2 * BUFFER_BYTES);
	if (threaded)
		prefer_huge_pages(memory, 2 * BUFFER_BYTES);
	*appender = (struct appender){
		.backing = backing,
		.salt = salt,
		.memory = memory,
		.buffer = memory,
		.outgoing.iov_base = memory + BUFFER_BYTES,
	};
	async_job_init(&appender->writer, write_outgoing, appender, threaded ? "appender" : NULL);
}

void appender_destroy(struct appender *appender)
{
	if (!appender->memory)
		return;
	appender_close(appender);
	async_job_destroy(&appender->writer);
	free(appender->memory);
}

int appender_open(struct appender *appender, uint32_t number, uint64_t sequence)
{
	assert(!appender_is_open(appender));
	int result = backing_recreate(appender->backing, segment_object(number));
	if (result)
		return result;
	appender->is_open = true;
	appender->number = number;
	appender->written = 0;
	appender->buffered = SEGMENT_HEADER_BYTES;
	appender->unsynced = true;
	segment_header_encode(appender->salt, number, sequence, appender->buffer);
	return 0;
}

uint8_t *appender_room(struct appender *appender)
{
	return appender->buffer + appender->buffered;
}

/* Swaps the two buffers. Fails if the write before this one did. */
static int send_whole_pages(struct appender *appender)
{
	int result = async_job_wait(&appender->writer);
	if (result)
		return result;
	struct iovec full = {appender->buffer, align_down(appender->buffered, PAGE_BYTES)};
	appender->buffer = appender->outgoing.iov_base;
	appender->outgoing = full;
	appender->outgoing_offset = appender->written;
	appender->written += full.iov_len;
	appender->buffered -= full.iov_len;
	memcpy(appender->buffer, (uint8_t *)full.iov_base + full.iov_len, appender->buffered);
	async_job_submit(&appender->writer);
	return 0;
}

int appender_advance(struct appender *appender, size_t length)
{
	appender->buffered += length;
	appender->unsynced = true;
	return appender->buffered + FRAME_MAX_STORED > BUFFER_BYTES ? send_whole_pages(appender)
								    : 0;
}

int appender_sync(struct appender *appender)
{
	if (!appender->unsynced)
		return 0;
	size_t padded = align_up(appender->buffered, PAGE_BYTES);
	memset(appender_room(appender), 0, padded - appender->buffered);
	appender->buffered = padded;
	int result = send_whole_pages(appender);
	if (!result)
		result = async_job_wait(&appender->writer);
	if (!result)
		result = appender->backing->ops->sync(appender->backing, OBJECT_SEGMENT);
	appender->unsynced = result != 0;
	return result;
}

void appender_close(struct appender *appender)
{
	async_job_wait(&appender->writer);
	if (appender_is_open(appender))
		appender->backing->ops->seal(appender->backing, OBJECT_SEGMENT);
	appender->is_open = false;
	appender->unsynced = false;
}
