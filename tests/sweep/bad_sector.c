#include "tests/sweep/bad_sector.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "meta/format.h"
#include "tests/sweep/verdict.h"

/* The sector is bad for as long as it holds this, so writes need no watching. */
enum { POISON = 0xbd };

static struct stat file;
static off_t start, end;
static atomic_bool is_armed;
static _Atomic uint64_t refusals;

void bad_sector_make(const char *path, uint64_t offset, size_t length)
{
	uint8_t poison[PAGE_BYTES];
	memset(poison, POISON, sizeof poison);
	int fd = open(path, O_WRONLY | O_CLOEXEC);
	REQUIRE(fd >= 0 && fstat(fd, &file) == 0 && length <= sizeof poison);
	REQUIRE(pwrite(fd, poison, length, (off_t)offset) == (ssize_t)length);
	close(fd);
	start = (off_t)offset;
	end = (off_t)(offset + length);
	is_armed = true;
}

void bad_sector_forget(void)
{
	is_armed = false;
}

uint64_t bad_sector_refusals(void)
{
	return refusals;
}

ssize_t bad_sector_bypass(int fd, void *buffer, size_t length, off_t offset)
{
	return syscall(SYS_pread64, fd, buffer, length, offset);
}

static bool is_poisoned(int fd)
{
	/* Whole pages, since the file may be open for direct I/O. */
	_Alignas(PAGE_BYTES) uint8_t page[PAGE_BYTES];
	off_t base = start - start % PAGE_BYTES;
	if (bad_sector_bypass(fd, page, sizeof page, base) < end - base)
		return false;
	for (off_t at = start; at < end; at++)
		if (page[at - base] != POISON)
			return false;
	return true;
}

static bool refuses(int fd, off_t offset, size_t length)
{
	struct stat status;
	if (!is_armed || offset < 0 || offset >= end || offset + (off_t)length <= start ||
	    fstat(fd, &status) || status.st_ino != file.st_ino || status.st_dev != file.st_dev ||
	    !is_poisoned(fd))
		return false;
	refusals++;
	errno = EIO;
	return true;
}

/* These take the C library's names in the executable, which shared libraries then use too. */
ssize_t failing_pread(int fd, void *buffer, size_t length, off_t offset) __asm__("pread");
ssize_t failing_pread64(int fd, void *buffer, size_t length, off_t offset) __asm__("pread64");
ssize_t failing_read(int fd, void *buffer, size_t length) __asm__("read");
/* RocksDB reads its WAL and manifest with this, whose own read cannot be interposed. */
typedef size_t stream_reader(void *buffer, size_t size, size_t count, FILE *stream);
stream_reader failing_fread __asm__("fread_unlocked");

ssize_t failing_pread(int fd, void *buffer, size_t length, off_t offset)
{
	return refuses(fd, offset, length) ? -1 : bad_sector_bypass(fd, buffer, length, offset);
}

ssize_t failing_pread64(int fd, void *buffer, size_t length, off_t offset)
{
	return failing_pread(fd, buffer, length, offset);
}

ssize_t failing_read(int fd, void *buffer, size_t length)
{
	if (is_armed && refuses(fd, lseek(fd, 0, SEEK_CUR), length))
		return -1;
	return syscall(SYS_read, fd, buffer, length);
}

size_t failing_fread(void *buffer, size_t size, size_t count, FILE *stream)
{
	if (is_armed && refuses(fileno(stream), ftello(stream), size * count))
		return 0;
	return fread(buffer, size, count, stream);
}
