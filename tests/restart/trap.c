/*
 * Preloaded into the daemon, springs the trap that the file $TRAP describes as "POINT OPCODE",
 * once:
 *
 *   read    dies as a request has been read, before the daemon can note that
 *   reply   dies before the reply is sent        sent   dies after it
 *   notice  dies before a notification, whose code stands for the opcode
 *   hold    never sends the reply
 *
 * The traps in $TRAP.2 and $TRAP.3 then take its place in turn.
 * While the file $TRAP.old exists, the kernel seems to be Linux 6.1, which cannot send requests
 * again.
 */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/fuse.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/uio.h>
#include <unistd.h>

enum { NOTIFY_RESEND = 7, FUSE_MAJOR = 10, FUSE_MINOR = 229 };

/* The one thread that replies and never reads answers fsyncs. */
static _Thread_local uint32_t opcode_in_hand = FUSE_FSYNC;

static bool is_channel(int fd)
{
	struct stat status;
	return fstat(fd, &status) == 0 && status.st_rdev == makedev(FUSE_MAJOR, FUSE_MINOR);
}

static bool springs(const char *point, uint32_t opcode)
{
	char wanted[32], found[32] = "";
	const char *path = getenv("TRAP");
	int fd = path ? open(path, O_RDONLY) : -1;
	if (fd < 0)
		return false;
	syscall(SYS_read, fd, found, sizeof found - 1);
	close(fd);
	snprintf(wanted, sizeof wanted, "%s %u\n", point, opcode);
	if (strcmp(wanted, found) != 0 || unlink(path))
		return false;
	char next[PATH_MAX];
	for (int number = 2; number <= 3; number++) {
		snprintf(next, sizeof next, "%s.%d", path, number);
		if (rename(next, path) == 0)
			break;
	}
	return true;
}

static void die_at(const char *point, uint32_t opcode)
{
	if (springs(point, opcode))
		raise(SIGKILL);
}

static bool is_old_kernel(void)
{
	char path[PATH_MAX];
	snprintf(path, sizeof path, "%s.old", getenv("TRAP"));
	return access(path, F_OK) == 0;
}

static ssize_t on_read(int fd, void *buffer, size_t capacity)
{
	ssize_t length = syscall(SYS_read, fd, buffer, capacity);
	if (length > 0 && is_channel(fd)) {
		opcode_in_hand = ((const struct fuse_in_header *)buffer)->opcode;
		if (opcode_in_hand == FUSE_INIT && is_old_kernel())
			((struct fuse_init_in *)((struct fuse_in_header *)buffer + 1))->minor = 37;
		die_at("read", opcode_in_hand);
	}
	return length;
}
__typeof__(on_read) exported_read __asm__("read") __attribute__((alias("on_read")));

static ssize_t on_writev(int fd, const struct iovec *parts, int count)
{
	const struct fuse_out_header *header = is_channel(fd) ? parts[0].iov_base : NULL;
	bool is_reply = header && header->unique;
	if (header && !is_reply && header->error == NOTIFY_RESEND && is_old_kernel()) {
		errno = EINVAL;
		return -1;
	}
	if (header)
		die_at(is_reply ? "reply" : "notice",
		       is_reply ? opcode_in_hand : (uint32_t)header->error);
	if (is_reply && springs("hold", opcode_in_hand))
		for (;;)
			pause();
	ssize_t length = syscall(SYS_writev, fd, parts, count);
	if (is_reply)
		die_at("sent", opcode_in_hand);
	return length;
}
__typeof__(on_writev) exported_writev __asm__("writev") __attribute__((alias("on_writev")));
