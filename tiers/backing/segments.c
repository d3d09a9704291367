#include "tiers/backing/segments.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "tiers/blocking.h"
#include "tiers/envelope.h"
#include "tiers/persist.h"

static const char MAGIC[] = "nvtSEGMT";
enum { MOST_OPEN_SEGMENTS = 4096 };

void segments_init(struct segments *segments, const char *directory, struct counters *counters)
{
	struct rlimit files = {0};
	getrlimit(RLIMIT_NOFILE, &files);
	*segments = (struct segments){
		.directory = directory,
		.counters = counters,
		.direct = true,
		.lock = PTHREAD_MUTEX_INITIALIZER,
		.table_size = (uint32_t)MAX(1, MIN(MOST_OPEN_SEGMENTS, files.rlim_cur / 4)),
	};
	segments->table = must_calloc(segments->table_size, sizeof *segments->table);
	for (uint32_t i = 0; i < segments->table_size; i++)
		segments->table[i].fd = -1;
}

void segments_destroy(struct segments *segments)
{
	for (uint32_t i = 0; i < segments->table_size; i++)
		if (segments->table[i].fd >= 0)
			persist_close(segments->table[i].fd);
	free(segments->table);
}

void segment_path(const char *directory, uint32_t number, char path[SEGMENT_PATH_BYTES])
{
	snprintf(path, SEGMENT_PATH_BYTES, "%s/%010u.seg", directory, number);
}

int segment_open(struct segments *segments, uint32_t number, int flags)
{
	char path[SEGMENT_PATH_BYTES];
	segment_path(segments->directory, number, path);
	int fd = segments->direct ? persist_open(path, flags | O_DIRECT) : -EINVAL;
	if (fd != -EINVAL)
		return fd;
	segments->direct = false;
	return persist_open(path, flags);
}

static struct open_segment *slot_of(struct segments *segments, uint32_t number)
{
	return &segments->table[number % segments->table_size];
}

static int borrow(struct segments *segments, uint32_t number)
{
	struct open_segment *slot = slot_of(segments, number);
	pthread_mutex_lock(&segments->lock);
	int fd = slot->number == number ? slot->fd : -1;
	slot->readers += fd >= 0;
	pthread_mutex_unlock(&segments->lock);
	return fd >= 0 ? fd : segment_open(segments, number, O_RDONLY);
}

/* One that failed is not kept, since a network mount that comes back may have forgotten it. */
static void give_back(struct segments *segments, uint32_t number, int fd, bool failed)
{
	struct open_segment *slot = slot_of(segments, number);
	int unwanted = -1;
	pthread_mutex_lock(&segments->lock);
	if (slot->fd == fd) {
		if (--slot->readers == 0 && failed) {
			unwanted = fd;
			slot->fd = -1;
		}
	} else if (slot->readers == 0 && !failed) {
		unwanted = slot->fd;
		*slot = (struct open_segment){.number = number, .fd = fd};
	} else {
		unwanted = fd;
	}
	pthread_mutex_unlock(&segments->lock);
	if (unwanted >= 0)
		persist_close(unwanted);
}

static ssize_t read_once(struct segments *segments, uint32_t number, uint64_t offset,
			 uint8_t *buffer, size_t length)
{
	int fd = borrow(segments, number);
	if (fd < 0)
		return fd;
	ssize_t got = persist_read(fd, buffer, length, offset);
	if (got == -EINVAL)
		segments->direct = false;
	else if (!segments->direct)
		posix_fadvise(fd, (off_t)offset, (off_t)length, POSIX_FADV_DONTNEED);
	give_back(segments, number, fd, got < 0);
	return got;
}

int segment_read(struct segments *segments, uint32_t number, uint64_t offset, uint8_t *buffer,
		 size_t length)
{
	blocking_ahead();
	ssize_t got = read_once(segments, number, offset, buffer, length);
	if (got == -EINVAL || got == -ESTALE || got == -ENOTCONN)
		got = read_once(segments, number, offset, buffer, length);
	if (got < 0)
		return (int)got;
	memset(buffer + got, 0, length - (size_t)got);
	counter_add(&segments->counters->backing_reads, 1);
	counter_add(&segments->counters->backing_read_bytes, (uint64_t)got);
	return 0;
}

int segment_delete(struct segments *segments, uint32_t number)
{
	struct open_segment *slot = slot_of(segments, number);
	int fd = -1;
	pthread_mutex_lock(&segments->lock);
	if (slot->number == number) {
		assert(slot->readers == 0);
		fd = slot->fd;
		slot->fd = -1;
	}
	pthread_mutex_unlock(&segments->lock);
	if (fd >= 0)
		persist_close(fd);

	char path[SEGMENT_PATH_BYTES];
	segment_path(segments->directory, number, path);
	return persist_unlink(path);
}

void segment_header_encode(uint64_t salt, uint32_t number, uint8_t bytes[SEGMENT_HEADER_BYTES])
{
	struct writer out = envelope_begin(bytes, SEGMENT_HEADER_BYTES, MAGIC);
	put_u64(&out, salt);
	put_u32(&out, number);
	envelope_end(&out);
}

int segment_header_check(const uint8_t *bytes, size_t length, uint64_t salt, uint32_t number)
{
	struct reader in;
	int result = envelope_open(bytes, length, MAGIC, &in);
	if (result)
		return result;
	return take_u64(&in) == salt && take_u32(&in) == number && reader_finished(&in) ? 0
											: -EUCLEAN;
}
