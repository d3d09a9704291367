#include "tiers/io/media.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "meta/util/blocking.h"
#include "meta/util/bus_guard.h"
#include "tiers/io/disks.h"
#include "tiers/io/files.h"
#include "tiers/io/persist.h"

const char *media_kind_name(enum media_kind kind)
{
	static const char *const names[] = {[MEDIA_DAX] = "dax",
					    [MEDIA_FILE] = "file",
					    [MEDIA_BLOCK] = "block",
					    [MEDIA_EMULATED] = "emulated"};
	return names[kind];
}

static void unmap(struct media *media)
{
	if (media->map)
		persist_unmap(media->map, media->size);
	media->map = NULL;
}

/* Keeps the mapping only if it is pmem, or is to be treated as such. */
static int map_if_byte_addressable(struct media *media, struct error *error)
{
	bool required = media->kind == MEDIA_EMULATED || media->is_device;
	bool is_pmem = false;
	if (media->kind == MEDIA_BLOCK || (media->size == 0 && !media->is_device))
		return 0;
	int result = persist_map(media->path, &media->map, &media->size, &is_pmem);
	if (result)
		return required ? error_errno(error, result, "cannot map %s", media->path) : 0;
	if (media->kind != MEDIA_EMULATED)
		media->kind = is_pmem || media->is_device ? MEDIA_DAX : MEDIA_FILE;
	if (media->kind == MEDIA_FILE) {
		unmap(media);
		return 0;
	}
	bus_guard_install();
	/* libpmem has obeyed it by now, before main. */
	const char *no_flush = getenv("PMEM_NO_FLUSH");
	if (media->kind == MEDIA_DAX && no_flush && strcmp(no_flush, "1") == 0)
		return error_set(
			error, -EINVAL,
			"PMEM_NO_FLUSH=1 would leave writes to %s in the processor's cache; unset it",
			media->path);
	return 0;
}

static bool is_device_dax(dev_t device)
{
	char link[64];
	char target[PATH_MAX];
	snprintf(link, sizeof link, "/sys/dev/char/%u:%u/subsystem", major(device), minor(device));
	return realpath(link, target) && strcmp(strrchr(target, '/'), "/dax") == 0;
}

/* Looks before opening, because opening some devices and pipes has effects. */
static int classify(struct media *media, unsigned flags, struct error *error)
{
	struct stat status = {.st_mode = S_IFREG};
	if (stat(media->path, &status) && (errno != ENOENT || !(flags & MEDIA_CREATE)))
		return error_errno(error, -errno, "cannot open NVM %s", media->path);

	media->is_device = !S_ISREG(status.st_mode);
	if (S_ISREG(status.st_mode))
		media->kind = flags & MEDIA_EMULATE ? MEDIA_EMULATED : MEDIA_FILE;
	else if (S_ISBLK(status.st_mode) && !(flags & MEDIA_EMULATE))
		media->kind = MEDIA_BLOCK;
	else if (S_ISBLK(status.st_mode))
		return error_set(error, -EINVAL,
				 "nvm_media=emulate needs a file, and %s is a block device",
				 media->path);
	else if (S_ISCHR(status.st_mode) && is_device_dax(status.st_rdev))
		media->kind = MEDIA_DAX;
	else
		return error_set(error, -EINVAL,
				 "NVM path %s is not a file, a block device or a DAX device",
				 media->path);
	return 0;
}

static int open_descriptors(struct media *media, unsigned flags, struct error *error)
{
	int access = flags & MEDIA_READ_ONLY ? O_RDONLY : O_RDWR;
	/* O_EXCL on a block device refuses one that is mounted or part of another device. */
	int exclusive = locks_are_taken_over() ? 0 : O_EXCL;
	int extra = media->kind == MEDIA_BLOCK ? exclusive : flags & MEDIA_CREATE ? O_CREAT : 0;
	media->fd = persist_open(media->path, access | extra);
	if (media->fd < 0)
		return error_errno(error, media->fd, "cannot open NVM %s", media->path);
	if (flock(media->fd, LOCK_EX | LOCK_NB) && exclusive)
		return error_set(error, -EBUSY, "NVM %s is in use by another store or process",
				 media->path);

	struct stat status;
	if (fstat(media->fd, &status))
		return error_errno(error, -errno, "cannot examine NVM %s", media->path);
	media->disk = media->is_device ? status.st_rdev : status.st_dev;
	media->is_volatile = disk_is_volatile(media->path);
	off_t size = media->kind == MEDIA_BLOCK ? lseek(media->fd, 0, SEEK_END) : status.st_size;
	media->size = (uint64_t)MAX(size, 0);

	media->direct_fd = persist_open(media->path, access | O_DIRECT);
	if (media->direct_fd < 0)
		media->direct_fd = persist_open(media->path, access);
	if (media->direct_fd < 0)
		return error_errno(error, media->direct_fd, "cannot open NVM %s", media->path);
	return 0;
}

int media_open(struct media *media, const char *path, unsigned flags, struct error *error)
{
	*media = (struct media){.fd = -1, .direct_fd = -1};
	if ((size_t)snprintf(media->path, sizeof media->path, "%s", path) >= sizeof media->path)
		return error_errno(error, -ENAMETOOLONG, "NVM path");
	int result = classify(media, flags, error);
	if (!result)
		result = open_descriptors(media, flags, error);
	if (!result)
		result = map_if_byte_addressable(media, error);
	if (result)
		media_close(media);
	return result;
}

/* Written blocks, unlike allocated ones, take later writes with no change to file metadata. */
static int write_zeros(const struct media *media, uint64_t start, uint64_t end)
{
	uint8_t *zeros = must_alloc_aligned(PAGE_BYTES, MIB);
	memset(zeros, 0, MIB);
	int result = 0;
	for (uint64_t at = start; at < end && !result; at += MIB) {
		struct iovec part = {zeros, MIN(MIB, end - at)};
		result = persist_write(media->direct_fd, &part, 1, at);
	}
	free(zeros);
	return result;
}

int media_resize(struct media *media, uint64_t size, struct error *error)
{
	if (media->is_device && size > media->size)
		return error_set(error, -ENOSPC, "nvm_size is %ju bytes but %s has only %ju",
				 (uintmax_t)size, media->path, (uintmax_t)media->size);
	if (media->is_device)
		return 0;

	unmap(media);
	/* One that was made sparse would fault, or fail, once its disk is full. */
	int result = persist_allocate(media->fd, size);
	if (!result)
		result = write_zeros(media, align_up(media->size, PAGE_BYTES), size);
	if (!result)
		result = persist_truncate(media->fd, size);
	if (!result)
		result = persist_sync(media->fd);
	/* Left at its new size, it would pass for written and synced at the next attempt. */
	if (result && size > media->size)
		(void)persist_truncate(media->fd, media->size);
	if (result)
		return error_errno(error, result, "cannot give %s %ju bytes; lower nvm_size",
				   media->path, (uintmax_t)size);
	media->size = size;
	return map_if_byte_addressable(media, error);
}

void media_close(struct media *media)
{
	unmap(media);
	if (media->direct_fd >= 0)
		persist_close(media->direct_fd);
	if (media->fd >= 0)
		persist_close(media->fd);
	media->fd = media->direct_fd = -1;
}

struct transfer {
	uint8_t *mapped;
	const struct iovec *parts;
	int count;
};

static void load_part(void *context)
{
	const struct transfer *transfer = context;
	memcpy(transfer->parts->iov_base, transfer->mapped, transfer->parts->iov_len);
}

static void store_parts(void *context)
{
	const struct transfer *transfer = context;
	uint8_t *to = transfer->mapped;
	for (int i = 0; i < transfer->count; to += transfer->parts[i++].iov_len)
		if (transfer->parts[i].iov_len)
			persist_store(to, transfer->parts[i].iov_base, transfer->parts[i].iov_len);
}

/* Under a hypervisor's shadow page tables, only an access completes the mapping. */
__attribute__((no_sanitize("thread"))) static void touch_pages(void *context)
{
	const struct iovec *range = context;
	for (size_t at = 0; at < range->iov_len; at += PAGE_BYTES)
		(void)((volatile const uint8_t *)range->iov_base)[at];
}

static int read_from(const struct media *media, int fd, uint64_t offset, void *buffer,
		     size_t length)
{
	if (offset > media->size || length > media->size - offset)
		return -EIO;
	if (media->map)
		return bus_guard_run(load_part,
				     &(struct transfer){media->map + offset,
							&(struct iovec){buffer, length}, 1});
	ssize_t got = persist_read(fd, buffer, length, offset);
	return got < 0 ? (int)got : (size_t)got == length ? 0 : -EIO;
}

static int write_to(const struct media *media, int fd, uint64_t offset, const struct iovec *parts,
		    int count)
{
	if (!media->map)
		return persist_write(fd, parts, count, offset);
	return bus_guard_run(store_parts, &(struct transfer){media->map + offset, parts, count});
}

static int sync_through(const struct media *media, int fd)
{
	if (!media->map)
		return persist_sync(fd);
	persist_fence();
	return 0;
}

int media_read(const struct media *media, uint64_t offset, void *buffer, size_t length)
{
	return read_from(media, media->fd, offset, buffer, length);
}

int media_write(const struct media *media, uint64_t offset, const struct iovec *parts, int count)
{
	return write_to(media, media->fd, offset, parts, count);
}

void media_prefetch(const struct media *media, uint64_t offset, uint64_t length)
{
	if (!media->map)
		posix_fadvise(media->fd, (off_t)offset, (off_t)length, POSIX_FADV_WILLNEED);
}

void media_prefault(const struct media *media, uint64_t offset, uint64_t length)
{
	if (madvise(media->map + offset, length, MADV_POPULATE_WRITE) == 0)
		(void)!bus_guard_run(touch_pages, &(struct iovec){media->map + offset, length});
}

int media_sync(const struct media *media)
{
	return sync_through(media, media->fd);
}

int media_read_direct(const struct media *media, uint64_t offset, void *buffer, size_t length)
{
	if (!media->map)
		blocking_ahead();
	return read_from(media, media->direct_fd, offset, buffer, length);
}

int media_write_direct(const struct media *media, uint64_t offset, const struct iovec *parts,
		       int count)
{
	return write_to(media, media->direct_fd, offset, parts, count);
}

int media_sync_direct(const struct media *media)
{
	return sync_through(media, media->direct_fd);
}
