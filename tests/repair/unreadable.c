/*
 * To be preloaded. A pread that covers byte UNREADABLE_OFFSET of UNREADABLE_FILE fails with EIO,
 * and makes the file UNREADABLE_MET, so that a test can tell that it did.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static bool covers_sector(int fd, size_t length, off_t offset)
{
	const char *path = getenv("UNREADABLE_FILE");
	const char *place = getenv("UNREADABLE_OFFSET");
	if (!path || !place)
		return false;
	off_t bad = strtoll(place, NULL, 10);
	struct stat named;
	struct stat opened;
	return offset <= bad && (size_t)(bad - offset) < length && stat(path, &named) == 0 &&
	       fstat(fd, &opened) == 0 && named.st_dev == opened.st_dev &&
	       named.st_ino == opened.st_ino;
}

static ssize_t read_or_fail(int fd, void *buffer, size_t length, off_t offset)
{
	if (!covers_sector(fd, length, offset))
		return syscall(SYS_pread64, fd, buffer, length, offset);
	const char *met = getenv("UNREADABLE_MET");
	if (met)
		(void)mknod(met, S_IFREG | S_IRUSR, 0);
	errno = EIO;
	return -1;
}

/* Named by their symbols, since the headers may rename one to the other. */
__attribute__((alias("read_or_fail"),
	       visibility("default"))) extern typeof(read_or_fail) plain_read __asm__("pread"),
	large_read __asm__("pread64");
