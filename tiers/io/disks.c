#include "tiers/io/disks.h"

#include <fcntl.h>
#include <fnmatch.h>
#include <linux/magic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/statvfs.h>
#include <sys/sysmacros.h>

#include "tiers/io/files.h"

enum { MOST_LOOPS = 4 };

bool disk_measure(const char *path, uint64_t *total, uint64_t *available)
{
	struct statvfs disk;
	if (statvfs(path, &disk) || disk.f_blocks == 0)
		return false;
	*total = disk.f_blocks * disk.f_frsize;
	*available = disk.f_bavail * disk.f_frsize;
	return true;
}

static bool is_in_memory(const char *path)
{
	struct statfs filesystem;
	return statfs(path, &filesystem) == 0 &&
	       (filesystem.f_type == TMPFS_MAGIC || filesystem.f_type == RAMFS_MAGIC ||
		filesystem.f_type == HUGETLBFS_MAGIC);
}

static bool find_loop_file(const char *device, char path[PATH_MAX])
{
	struct error ignored;
	FILE *file =
		path_join(path, device, "loop/backing_file", &ignored) ? NULL : fopen(path, "re");
	if (!file)
		return false;
	bool is_found = fgets(path, PATH_MAX, file) != NULL;
	fclose(file);
	path[strcspn(path, "\n")] = 0;
	return is_found;
}

bool disk_is_volatile(const char *path)
{
	char below[PATH_MAX];
	struct stat status;
	for (int loops = 0;
	     loops < MOST_LOOPS && stat(path, &status) == 0 && !S_ISCHR(status.st_mode);
	     loops++, path = below) {
		/* A device's own name is in /dev, which is memory. */
		if (!S_ISBLK(status.st_mode) && is_in_memory(path))
			return true;
		dev_t disk = S_ISBLK(status.st_mode) ? status.st_rdev : status.st_dev;
		char link[64];
		char device[PATH_MAX];
		snprintf(link, sizeof link, "/sys/dev/block/%u:%u", major(disk), minor(disk));
		if (!realpath(link, device))
			return false;
		if (fnmatch("*/block/ram[0-9]*", device, 0) == 0 ||
		    fnmatch("*/block/zram[0-9]*", device, 0) == 0)
			return true;
		if (!find_loop_file(device, below))
			return false;
	}
	return false;
}

unsigned disk_depth(const char *path)
{
	char directory[PATH_MAX];
	unsigned depth = 1;
	for (path_parent(directory, path); strcmp(directory, "/") != 0;
	     path_parent(directory, directory)) {
		struct statx status;
		if (statx(AT_FDCWD, directory, 0, 0, &status) == 0 &&
		    status.stx_attributes & STATX_ATTR_MOUNT_ROOT)
			break;
		depth++;
	}
	return depth;
}
