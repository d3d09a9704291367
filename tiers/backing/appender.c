#include "tiers/backing/appender.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#include "tiers/persist.h"

#define WRITE_BYTES (2 * MIB)

void appender_init(struct appender *appender, struct segments *segments, uint64_t salt)
{
	*appender = (struct appender){
		.segments = segments,
		.salt = salt,
		.fd = -1,
		.buffer = must_alloc_aligned(PAGE_BYTES, WRITE_BYTES + FRAME_MAX_STORED),
	};
}

void appender_destroy(struct appender *appender)
{
	if (appender->buffer)
		appender_close(appender);
	free(appender->buffer);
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

static int write_whole_pages(struct appender *appender)
{
	struct iovec part = {appender->buffer, align_down(appender->buffered, PAGE_BYTES)};
	int result = persist_write(appender->fd, &part, 1, appender->written);
	if (result == -EINVAL && fcntl(appender->fd, F_SETFL, 0) == 0) {
		appender->segments->direct = false;
		result = persist_write(appender->fd, &part, 1, appender->written);
	}
	if (result)
		return result;
	counter_add(&appender->segments->counters->backing_written_bytes, part.iov_len);
	appender->written += part.iov_len;
	appender->buffered -= part.iov_len;
	memmove(appender->buffer, appender->buffer + part.iov_len, appender->buffered);
	return 0;
}

int appender_advance(struct appender *appender, size_t length)
{
	appender->buffered += length;
	appender->unsynced = true;
	return appender->buffered >= WRITE_BYTES ? write_whole_pages(appender) : 0;
}

int appender_sync(struct appender *appender)
{
	if (!appender->unsynced)
		return 0;
	size_t padded = align_up(appender->buffered, PAGE_BYTES);
	memset(appender_room(appender), 0, padded - appender->buffered);
	appender->buffered = padded;
	int result = write_whole_pages(appender);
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
	if (appender_is_open(appender))
		persist_close(appender->fd);
	appender->fd = -1;
	appender->unsynced = false;
}
