#include "tiers/backing/appender.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#include "tiers/persist.h"

#define BUFFER_BYTES (2 * MIB)

static int write_outgoing(void *context)
{
	struct appender *appender = context;
	const struct iovec *part = &appender->outgoing;
	int result = persist_write(appender->fd, part, 1, appender->outgoing_offset);
	if (result == -EINVAL && fcntl(appender->fd, F_SETFL, 0) == 0) {
		appender->segments->direct = false;
		result = persist_write(appender->fd, part, 1, appender->outgoing_offset);
	}
	if (!result)
		counter_add(&appender->segments->counters->backing_written_bytes, part->iov_len);
	return result;
}

void appender_init(struct appender *appender, struct segments *segments, uint64_t salt,
		   bool threaded)
{
	uint8_t *memory = must_alloc_aligned(BUFFER_BYTES, 2 * BUFFER_BYTES);
	if (threaded)
		prefer_huge_pages(memory, 2 * BUFFER_BYTES);
	*appender = (struct appender){
		.segments = segments,
		.salt = salt,
		.fd = -1,
		.memory = memory,
		.buffer = memory,
		.outgoing.iov_base = memory + BUFFER_BYTES,
	};
	errand_init(&appender->writer, write_outgoing, appender, threaded ? "appender" : NULL);
}

void appender_destroy(struct appender *appender)
{
	if (!appender->memory)
		return;
	appender_close(appender);
	errand_destroy(&appender->writer);
	free(appender->memory);
}

int appender_open(struct appender *appender, uint32_t number)
{
	assert(!appender_is_open(appender));
	int result = segment_delete(appender->segments, number);
	if (result && result != -ENOENT)
		return result;
	int fd = segment_open(appender->segments, number, O_WRONLY | O_CREAT);
	if (fd < 0)
		return fd;
	appender->fd = fd;
	appender->number = number;
	appender->written = 0;
	appender->buffered = SEGMENT_HEADER_BYTES;
	appender->unsynced = appender->is_new = true;
	segment_header_encode(appender->salt, number, appender->buffer);
	return 0;
}

uint8_t *appender_room(struct appender *appender)
{
	return appender->buffer + appender->buffered;
}

/* Swaps the two buffers. Fails if the write before this one did. */
static int send_whole_pages(struct appender *appender)
{
	int result = errand_await(&appender->writer);
	if (result)
		return result;
	struct iovec full = {appender->buffer, align_down(appender->buffered, PAGE_BYTES)};
	appender->buffer = appender->outgoing.iov_base;
	appender->outgoing = full;
	appender->outgoing_offset = appender->written;
	appender->written += full.iov_len;
	appender->buffered -= full.iov_len;
	memcpy(appender->buffer, (uint8_t *)full.iov_base + full.iov_len, appender->buffered);
	errand_send(&appender->writer);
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
		result = errand_await(&appender->writer);
	if (!result)
		result = persist_sync(appender->fd);
	if (!result && appender->is_new)
		result = persist_sync_directory(appender->segments->directory);
	if (result)
		return result;
	if (!appender->segments->direct)
		posix_fadvise(appender->fd, 0, 0, POSIX_FADV_DONTNEED);
	appender->unsynced = appender->is_new = false;
	return 0;
}

void appender_close(struct appender *appender)
{
	errand_await(&appender->writer);
	if (appender_is_open(appender))
		persist_close(appender->fd);
	appender->fd = -1;
	appender->unsynced = false;
}
