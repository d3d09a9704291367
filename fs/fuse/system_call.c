#include "fs/fuse/system_call.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "meta/util/base.h"
#include "meta/util/blocking.h"

#define LONGEST_WAIT SECOND

enum { LISTXATTRAT = 465 /* Linux 6.13; the same on every architecture */, PAUSE_US = 50 };

static enum system_call kind_of(long number)
{
	switch (number) {
#ifdef SYS_chown
	case SYS_chown:
	case SYS_lchown:
#endif
	case SYS_fchown:
	case SYS_fchownat:
		return CALL_CHOWN;
	case SYS_listxattr:
	case SYS_llistxattr:
	case SYS_flistxattr:
	case LISTXATTRAT:
		return CALL_LISTXATTR;
	default:
		return number < 0 ? CALL_UNKNOWN : CALL_OTHER;
	}
}

/* The thread says only "running" until it has gone to sleep on its request. */
static bool read_when_asleep(int fd, char *line, size_t capacity)
{
	for (uint64_t deadline = monotonic_ns() + LONGEST_WAIT; monotonic_ns() < deadline;) {
		ssize_t length = pread(fd, line, capacity - 1, 0);
		if (length <= 0)
			return false;
		line[length] = 0;
		if (strcmp(line, "running\n") != 0)
			return true;
		blocking_ahead();
		usleep(PAUSE_US);
	}
	return false;
}

enum system_call system_call_of(pid_t thread)
{
	char text[256];
	snprintf(text, sizeof text, "/proc/%d/syscall", thread);
	int fd = open(text, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return CALL_UNKNOWN;
	long number = 0;
	uint64_t stack = 0;
	bool is_known = read_when_asleep(fd, text, sizeof text) &&
			sscanf(text, "%ld %*s %*s %*s %*s %*s %*s %" SCNx64, &number, &stack) == 2;
	close(fd);
	/* A 32-bit program numbers its calls differently, and a kernel thread has no stack here. */
	return is_known && stack > UINT32_MAX ? kind_of(number) : CALL_UNKNOWN;
}
