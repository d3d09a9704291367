#include "tiers/backing/directory.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "tiers/io/files.h"
#include "tiers/io/persist.h"

enum { MOST_OPEN_SEGMENTS = 4096 };

struct open_segment {
	uint32_t number;
	uint32_t readers;
	int fd; /* -1: none */
};

struct directory {
	struct backing backing;
	atomic_bool direct; /* until the filesystem refuses direct I/O */
	int growing_fd;	    /* -1: every segment is sealed */
	bool has_new_name;

	pthread_mutex_t lock; /* the table */
	struct open_segment *table;
	uint32_t table_size;
};

static struct directory *directory_of(struct backing *backing)
{
	return (struct directory *)backing;
}

void segment_path(const char *directory, uint32_t number, char path[SEGMENT_PATH_BYTES])
{
	snprintf(path, SEGMENT_PATH_BYTES, "%s/%010u.seg", directory, number);
}

static int open_segment(struct directory *directory, uint32_t number, int flags)
{
	char path[SEGMENT_PATH_BYTES];
	segment_path(directory->backing.location, number, path);
	int fd = directory->direct ? persist_open(path, flags | O_DIRECT) : -EINVAL;
	if (fd != -EINVAL)
		return fd;
	directory->direct = false;
	return persist_open(path, flags);
}

static struct open_segment *entry_of(struct directory *directory, uint32_t number)
{
	return &directory->table[number % directory->table_size];
}

static int borrow(struct directory *directory, uint32_t number)
{
	struct open_segment *entry = entry_of(directory, number);
	pthread_mutex_lock(&directory->lock);
	int fd = entry->number == number ? entry->fd : -1;
	entry->readers += fd >= 0;
	pthread_mutex_unlock(&directory->lock);
	return fd >= 0 ? fd : open_segment(directory, number, O_RDONLY);
}

/* One that failed is not kept, since a network mount that comes back may have forgotten it. */
static void give_back(struct directory *directory, uint32_t number, int fd, bool failed)
{
	struct open_segment *entry = entry_of(directory, number);
	int unwanted = -1;
	pthread_mutex_lock(&directory->lock);
	if (entry->fd == fd) {
		if (--entry->readers == 0 && failed) {
			unwanted = fd;
			entry->fd = -1;
		}
	} else if (entry->readers == 0 && !failed) {
		unwanted = entry->fd;
		*entry = (struct open_segment){.number = number, .fd = fd};
	} else {
		unwanted = fd;
	}
	pthread_mutex_unlock(&directory->lock);
	if (unwanted >= 0)
		persist_close(unwanted);
}

static ssize_t read_once(struct directory *directory, uint32_t number, uint64_t offset,
			 uint8_t *buffer, size_t length)
{
	int fd = borrow(directory, number);
	if (fd < 0)
		return fd;
	ssize_t got = persist_read(fd, buffer, length, offset);
	if (got == -EINVAL)
		directory->direct = false;
	else if (!directory->direct)
		posix_fadvise(fd, (off_t)offset, (off_t)length, POSIX_FADV_DONTNEED);
	give_back(directory, number, fd, got < 0);
	return got;
}

static ssize_t read_segment(struct backing *backing, uint32_t number, uint64_t offset,
			    uint8_t *buffer, size_t length)
{
	ssize_t got = read_once(directory_of(backing), number, offset, buffer, length);
	if (got == -EINVAL || got == -ESTALE || got == -ENOTCONN)
		got = read_once(directory_of(backing), number, offset, buffer, length);
	return got;
}

static int size_segment(struct backing *backing, uint32_t number, uint64_t *size)
{
	char path[SEGMENT_PATH_BYTES];
	struct stat status;
	segment_path(backing->location, number, path);
	if (stat(path, &status))
		return -errno;
	*size = (uint64_t)status.st_size;
	return 0;
}

static int create_segment(struct backing *backing, uint32_t number)
{
	struct directory *directory = directory_of(backing);
	int fd = open_segment(directory, number, O_WRONLY | O_CREAT);
	if (fd < 0)
		return fd;
	directory->growing_fd = fd;
	directory->has_new_name = true;
	return 0;
}

static int append_pages(struct backing *backing, const struct iovec *pages, uint64_t offset)
{
	struct directory *directory = directory_of(backing);
	int result = persist_write(directory->growing_fd, pages, 1, offset);
	if (result != -EINVAL || fcntl(directory->growing_fd, F_SETFL, 0))
		return result;
	directory->direct = false;
	return persist_write(directory->growing_fd, pages, 1, offset);
}

static int sync_names(struct backing *backing)
{
	return persist_sync_directory(backing->location);
}

static int sync_segment(struct backing *backing)
{
	struct directory *directory = directory_of(backing);
	int result = persist_sync(directory->growing_fd);
	if (!result && directory->has_new_name)
		result = sync_names(backing);
	if (result)
		return result;
	if (!directory->direct)
		posix_fadvise(directory->growing_fd, 0, 0, POSIX_FADV_DONTNEED);
	directory->has_new_name = false;
	return 0;
}

static void seal_segment(struct backing *backing)
{
	struct directory *directory = directory_of(backing);
	persist_close(directory->growing_fd);
	directory->growing_fd = -1;
}

static int remove_segment(struct backing *backing, uint32_t number)
{
	struct directory *directory = directory_of(backing);
	struct open_segment *entry = entry_of(directory, number);
	int fd = -1;
	pthread_mutex_lock(&directory->lock);
	if (entry->number == number) {
		assert(entry->readers == 0);
		fd = entry->fd;
		entry->fd = -1;
	}
	pthread_mutex_unlock(&directory->lock);
	if (fd >= 0)
		persist_close(fd);

	char path[SEGMENT_PATH_BYTES];
	segment_path(backing->location, number, path);
	return persist_unlink(path);
}

static bool measure(struct backing *backing, uint64_t *total, uint64_t *available)
{
	return disk_measure(backing->location, total, available);
}

static int link_segment(struct backing *backing, uint32_t number, const char *directory)
{
	char from[SEGMENT_PATH_BYTES];
	char to[SEGMENT_PATH_BYTES];
	segment_path(backing->location, number, from);
	segment_path(directory, number, to);
	return persist_link(from, to);
}

static void destroy(struct backing *backing)
{
	struct directory *directory = directory_of(backing);
	for (uint32_t i = 0; i < directory->table_size; i++)
		if (directory->table[i].fd >= 0)
			persist_close(directory->table[i].fd);
	free(directory->table);
	free(directory);
}

struct backing *directory_backing_create(const char *path, struct counters *counters)
{
	static const struct backing_ops ops = {
		.read = read_segment,
		.size = size_segment,
		.create = create_segment,
		.append = append_pages,
		.sync = sync_segment,
		.seal = seal_segment,
		.remove = remove_segment,
		.sync_removals = sync_names,
		.measure = measure,
		.share = link_segment,
		.destroy = destroy,
	};
	struct rlimit files = {0};
	getrlimit(RLIMIT_NOFILE, &files);
	struct directory *directory = must_calloc(1, sizeof *directory);
	*directory = (struct directory){
		.backing = {.ops = &ops, .location = path, .counters = counters},
		.direct = true,
		.growing_fd = -1,
		.lock = PTHREAD_MUTEX_INITIALIZER,
		.table_size = (uint32_t)MAX(1, MIN(MOST_OPEN_SEGMENTS, files.rlim_cur / 4)),
	};
	directory->table = must_calloc(directory->table_size, sizeof *directory->table);
	for (uint32_t i = 0; i < directory->table_size; i++)
		directory->table[i].fd = -1;
	return &directory->backing;
}
