#include "tiers/backing/directory.h"

#include <assert.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "tiers/io/persist.h"

enum { MOST_OPEN_SEGMENTS = 4096, REWRITE_BYTES = 256 * 1024 };

struct open_segment {
	uint32_t number;
	uint32_t readers;
	int fd; /* -1: none */
};

struct directory {
	struct backing backing;
	atomic_bool direct; /* until the filesystem refuses direct I/O */
	struct growing {
		int fd; /* -1: all of the kind are sealed */
		bool has_new_name;
	} growing[OBJECT_KINDS];

	pthread_mutex_t lock; /* the table */
	struct open_segment *table;
	uint32_t table_size;
};

static struct directory *directory_of(struct backing *backing)
{
	return (struct directory *)backing;
}

static void object_name(struct object object, char name[OBJECT_NAME_BYTES])
{
	static const char suffixes[OBJECT_KINDS][8] = {
		[OBJECT_SEGMENT] = "seg", [OBJECT_CHANGES] = "changes", [OBJECT_BASE] = "base"};
	snprintf(name, OBJECT_NAME_BYTES, "%010ju.%.7s", (uintmax_t)object.number,
		 suffixes[object.kind]);
}

void object_path(const char *directory, struct object object, char path[OBJECT_PATH_BYTES])
{
	char name[OBJECT_NAME_BYTES];
	object_name(object, name);
	snprintf(path, OBJECT_PATH_BYTES, "%s/%s", directory, name);
}

static int open_object(struct directory *directory, struct object object, int flags)
{
	char path[OBJECT_PATH_BYTES];
	object_path(directory->backing.location, object, path);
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

/* Only segments stay open. */
static int borrow(struct directory *directory, struct object object)
{
	if (object.kind != OBJECT_SEGMENT)
		return open_object(directory, object, O_RDONLY);
	uint32_t number = (uint32_t)object.number;
	struct open_segment *entry = entry_of(directory, number);
	pthread_mutex_lock(&directory->lock);
	int fd = entry->number == number ? entry->fd : -1;
	entry->readers += fd >= 0;
	pthread_mutex_unlock(&directory->lock);
	return fd >= 0 ? fd : open_object(directory, object, O_RDONLY);
}

/* One that failed is not kept, since a network mount that comes back may have forgotten it. */
static void give_back(struct directory *directory, struct object object, int fd, bool failed)
{
	if (object.kind != OBJECT_SEGMENT) {
		persist_close(fd);
		return;
	}
	uint32_t number = (uint32_t)object.number;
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

static ssize_t read_once(struct directory *directory, struct object object, uint64_t offset,
			 uint8_t *buffer, size_t length)
{
	int fd = borrow(directory, object);
	if (fd < 0)
		return fd;
	ssize_t got = persist_read(fd, buffer, length, offset);
	if (got == -EINVAL)
		directory->direct = false;
	else if (!directory->direct)
		posix_fadvise(fd, (off_t)offset, (off_t)length, POSIX_FADV_DONTNEED);
	give_back(directory, object, fd, got < 0);
	return got;
}

static ssize_t read_object(struct backing *backing, struct object object, uint64_t offset,
			   uint8_t *buffer, size_t length)
{
	ssize_t got = read_once(directory_of(backing), object, offset, buffer, length);
	if (got == -EINVAL || got == -ESTALE || got == -ENOTCONN)
		got = read_once(directory_of(backing), object, offset, buffer, length);
	return got;
}

static int size_object(struct backing *backing, struct object object, uint64_t *size)
{
	char path[OBJECT_PATH_BYTES];
	struct stat status;
	object_path(backing->location, object, path);
	if (stat(path, &status))
		return -errno;
	*size = (uint64_t)status.st_size;
	return 0;
}

static void name_object(struct backing *backing, struct object object, char name[OBJECT_PATH_BYTES])
{
	object_path(backing->location, object, name);
}

static bool parse_name(const char *name, struct object *object)
{
	object->number = strtoull(name, NULL, 10);
	for (object->kind = 0; object->kind < OBJECT_KINDS; object->kind++) {
		char expected[OBJECT_NAME_BYTES];
		object_name(*object, expected);
		if (strcmp(name, expected) == 0)
			return object->number > 0 &&
			       object->number <
				       (object->kind == OBJECT_SEGMENT ? UINT32_MAX : INT64_MAX);
	}
	return false;
}

static int list_objects(struct backing *backing, void (*visit)(void *context, struct object object),
			void *context)
{
	DIR *listing = opendir(backing->location);
	if (!listing)
		return -errno;
	struct object object;
	for (const struct dirent *entry; errno = 0, (entry = readdir(listing));)
		if (parse_name(entry->d_name, &object))
			visit(context, object);
	int result = -errno;
	closedir(listing);
	return result;
}

static int create_object(struct backing *backing, struct object object)
{
	struct directory *directory = directory_of(backing);
	int fd = open_object(directory, object, O_WRONLY | O_CREAT);
	if (fd < 0)
		return fd;
	directory->growing[object.kind] = (struct growing){.fd = fd, .has_new_name = true};
	return 0;
}

static int append_pages(struct backing *backing, enum object_kind kind, const struct iovec *pages,
			uint64_t offset)
{
	struct directory *directory = directory_of(backing);
	int fd = directory->growing[kind].fd;
	int result = persist_write(fd, pages, 1, offset);
	if (result != -EINVAL || fcntl(fd, F_SETFL, 0))
		return result;
	directory->direct = false;
	return persist_write(fd, pages, 1, offset);
}

static int sync_names(struct backing *backing)
{
	return persist_sync_directory(backing->location);
}

static int sync_object(struct backing *backing, enum object_kind kind)
{
	struct directory *directory = directory_of(backing);
	struct growing *growing = &directory->growing[kind];
	int result = persist_sync(growing->fd);
	if (!result && growing->has_new_name)
		result = sync_names(backing);
	if (result)
		return result;
	if (!directory->direct)
		posix_fadvise(growing->fd, 0, 0, POSIX_FADV_DONTNEED);
	growing->has_new_name = false;
	return 0;
}

static void seal_object(struct backing *backing, enum object_kind kind)
{
	struct growing *growing = &directory_of(backing)->growing[kind];
	persist_close(growing->fd);
	growing->fd = -1;
}

/* A sync that failed leaves pages that look clean, and that no later sync would write. */
static int write_again(struct backing *backing, struct object object, int fd, uint64_t offset,
		       uint64_t size)
{
	uint8_t *bytes = must_alloc_aligned(PAGE_BYTES, REWRITE_BYTES);
	int result = 0;
	for (uint64_t at = offset; at < size && !result; at += REWRITE_BYTES) {
		ssize_t got = read_object(backing, object, at, bytes, REWRITE_BYTES);
		if (got > 0)
			result = persist_write(
				fd, &(struct iovec){bytes, align_down((size_t)got, PAGE_BYTES)}, 1,
				at);
	}
	free(bytes);
	return result;
}

static int cut_and_settle(struct backing *backing, struct object object, uint64_t length,
			  uint64_t offset)
{
	uint64_t size = 0;
	int result = size_object(backing, object, &size);
	int fd = result ? result : open_object(directory_of(backing), object, O_WRONLY);
	if (fd < 0)
		return fd;
	/* An earlier cut may have had its sync fail, and no later one would make it durable. */
	if (size == length && persist_truncate(fd, length + PAGE_BYTES) == 0)
		size += PAGE_BYTES;
	result = size > length ? persist_truncate(fd, length)
			       : write_again(backing, object, fd, offset, size);
	if (!result)
		result = persist_sync(fd);
	persist_close(fd);
	return result ? result : sync_names(backing);
}

static int cut_object(struct backing *backing, struct object object, uint64_t length)
{
	return cut_and_settle(backing, object, length, UINT64_MAX);
}

static int settle_object(struct backing *backing, struct object object, uint64_t offset)
{
	return cut_and_settle(backing, object, UINT64_MAX, offset);
}

static void close_segment(struct directory *directory, uint32_t number)
{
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
}

static int remove_object(struct backing *backing, struct object object)
{
	if (object.kind == OBJECT_SEGMENT)
		close_segment(directory_of(backing), (uint32_t)object.number);
	char path[OBJECT_PATH_BYTES];
	object_path(backing->location, object, path);
	return persist_unlink(path);
}

static bool is_linked(struct backing *backing, uint32_t number)
{
	char path[OBJECT_PATH_BYTES];
	struct stat status;
	object_path(backing->location, segment_object(number), path);
	return stat(path, &status) == 0 && status.st_nlink > 1;
}

static int link_segment(struct backing *backing, uint32_t number, const char *directory)
{
	char from[OBJECT_PATH_BYTES];
	char to[OBJECT_PATH_BYTES];
	object_path(backing->location, segment_object(number), from);
	object_path(directory, segment_object(number), to);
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
		.read = read_object,
		.size = size_object,
		.name = name_object,
		.list = list_objects,
		.create = create_object,
		.append = append_pages,
		.sync = sync_object,
		.seal = seal_object,
		.cut = cut_object,
		.settle = settle_object,
		.remove = remove_object,
		.sync_removals = sync_names,
		.is_shared = is_linked,
		.share = link_segment,
		.destroy = destroy,
	};
	struct rlimit files = {0};
	getrlimit(RLIMIT_NOFILE, &files);
	struct directory *directory = must_calloc(1, sizeof *directory);
	*directory = (struct directory){
		.backing = {.ops = &ops, .location = path, .counters = counters},
		.direct = true,
		.lock = PTHREAD_MUTEX_INITIALIZER,
		.table_size = (uint32_t)MAX(1, MIN(MOST_OPEN_SEGMENTS, files.rlim_cur / 4)),
	};
	directory->table = must_calloc(directory->table_size, sizeof *directory->table);
	for (uint32_t i = 0; i < directory->table_size; i++)
		directory->table[i].fd = -1;
	return &directory->backing;
}
