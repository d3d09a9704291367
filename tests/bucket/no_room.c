/* To be preloaded. While the file NO_ROOM exists, the disk has no room for segments. */
#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

static ssize_t write_or_fail(int fd, const struct iovec *parts, int count, off_t offset)
{
	char link[32], path[PATH_MAX] = "";
	const char *flag = getenv("NO_ROOM");
	snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
	if (flag && access(flag, F_OK) == 0 && readlink(link, path, sizeof path - 1) > 0 &&
	    strstr(path, ".seg")) {
		errno = ENOSPC;
		return -1;
	}
	typeof(write_or_fail) *real;
	*(void **)&real = dlsym(RTLD_NEXT, "pwritev64");
	return real(fd, parts, count, offset);
}

/* Named by their symbols, since the headers may rename one to the other. */
__attribute__((alias("write_or_fail"),
	       visibility("default"))) extern typeof(write_or_fail) plain __asm__("pwritev"),
	large __asm__("pwritev64");
