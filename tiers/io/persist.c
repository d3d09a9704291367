#include "tiers/io/persist.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <libpmem.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

static int outcome(int result)
{
	return result < 0 ? -errno : result;
}

int persist_open(const char *path, int flags)
{
	return outcome(open(path, flags | O_CLOEXEC, 0600));
}

void persist_close(int fd)
{
	close(fd);
}

ssize_t persist_read(int fd, void *buffer, size_t length, uint64_t offset)
{
	size_t done = 0;
	while (done < length) {
		ssize_t got =
			pread(fd, (char *)buffer + done, length - done, (off_t)(offset + done));
		if (got < 0 && errno == EINTR)
			continue;
		/* Direct I/O refuses to go on from an end of file that is not aligned. */
		if (got == 0 || (got < 0 && errno == EINVAL && done > 0))
			break;
		if (got < 0)
			return -errno;
		done += (size_t)got;
	}
	return (ssize_t)done;
}

int persist_write(int fd, const struct iovec *parts, int count, uint64_t offset)
{
	size_t done = 0; /* of parts[0] */
	for (;;) {
		for (; count > 0 && done >= parts->iov_len; parts++, count--)
			done -= parts->iov_len;
		if (count == 0)
			return 0;
		ssize_t wrote = done ? pwrite(fd, (const char *)parts->iov_base + done,
					      parts->iov_len - done, (off_t)offset)
				     : pwritev(fd, parts, count, (off_t)offset);
		if (wrote < 0 && errno == EINTR)
			continue;
		if (wrote <= 0)
			return wrote < 0 ? -errno : -EIO;
		done += (size_t)wrote;
		offset += (uint64_t)wrote;
	}
}

int persist_allocate(int fd, uint64_t length)
{
	return -posix_fallocate(fd, 0, (off_t)length);
}

int persist_truncate(int fd, uint64_t length)
{
	return outcome(ftruncate(fd, (off_t)length));
}

int persist_sync(int fd)
{
	return outcome(fdatasync(fd));
}

int persist_mkdir(const char *path)
{
	return outcome(mkdir(path, 0700));
}

int persist_link(const char *from, const char *to)
{
	return outcome(link(from, to));
}

int persist_rename(const char *from, const char *to)
{
	return outcome(rename(from, to));
}

int persist_unlink(const char *path)
{
	return outcome(unlink(path));
}

static int remove_entry(const char *path, UNUSED const struct stat *status, UNUSED int type,
			UNUSED struct FTW *position)
{
	return remove(path);
}

int persist_remove_directory(const char *path)
{
	return outcome(nftw(path, remove_entry, 4, FTW_DEPTH | FTW_PHYS));
}

int persist_sync_directory(const char *path)
{
	int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd < 0)
		return -errno;
	int result = outcome(fsync(fd));
	close(fd);
	/* Some network filesystems make names durable at once and have no such call. */
	return result == -EINVAL ? 0 : result;
}

/* Not libpmem's verdict, which the environment can force. */
static bool grants_map_sync(const char *path)
{
	int fd = open(path, O_RDWR | O_CLOEXEC);
	if (fd < 0)
		return false;
	void *page = mmap(NULL, PAGE_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED_VALIDATE | MAP_SYNC,
			  fd, 0);
	close(fd);
	return page != MAP_FAILED && munmap(page, PAGE_BYTES) == 0;
}

int persist_map(const char *path, uint8_t **map, uint64_t *length, bool *is_pmem)
{
	size_t mapped = 0;
	*map = pmem_map_file(path, 0, 0, 0, &mapped, NULL);
	if (!*map)
		return errno ? -errno : -EIO;
	*length = mapped;
	*is_pmem = grants_map_sync(path);
	return 0;
}

void persist_unmap(uint8_t *map, uint64_t length)
{
	pmem_unmap(map, length);
}

void persist_store(uint8_t *to, const void *from, size_t length)
{
	pmem_memcpy(to, from, length, PMEM_F_MEM_NONTEMPORAL | PMEM_F_MEM_NODRAIN);
}

void persist_fence(void)
{
	pmem_drain();
}

int persist_commit(struct db *db, const struct db_batch *batch, struct error *error)
{
	return db_commit(db, batch, error);
}
