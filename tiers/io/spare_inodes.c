#include "tiers/io/spare_inodes.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum { PATH_BYTES = PATH_MAX + 16 };

static const char *path_of(const char *directory, unsigned number, char path[PATH_BYTES])
{
	snprintf(path, PATH_BYTES, "%s/%u", directory, number);
	return path;
}

unsigned spare_inodes_set(const char *directory, unsigned count, unsigned wanted)
{
	char path[PATH_BYTES];
	if (count == 0 && wanted)
		mkdir(directory, 0700);
	while (count < wanted &&
	       (mknod(path_of(directory, count, path), S_IFREG | 0600, 0) == 0 || errno == EEXIST))
		count++;
	while (count > wanted)
		unlink(path_of(directory, --count, path));
	return count;
}

unsigned spare_inodes_count(const char *directory)
{
	char path[PATH_BYTES];
	unsigned count = 0;
	while (count < SPARE_INODES && access(path_of(directory, count, path), F_OK) == 0)
		count++;
	return count;
}
