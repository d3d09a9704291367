#include "tiers/io/disks.h"

#include <fcntl.h>
#include <fnmatch.h>
#include <glob.h>
#include <linux/magic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/statvfs.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "meta/util/array.h"
#include "tiers/io/files.h"
#include "tiers/mounts/below.h"

enum { MOST_LAYERS = 32 };

/* Files, directories and devices that something is kept on, as they are found. */
struct layers {
	ARRAY_OF(char *);
};

bool disk_measure(const char *path, struct disk_space *space)
{
	struct statvfs disk;
	if (statvfs(path, &disk) || disk.f_blocks == 0)
		return false;
	*space = (struct disk_space){.total = disk.f_blocks * disk.f_frsize,
				     .available = disk.f_bavail * disk.f_frsize,
				     .free = disk.f_bfree * disk.f_frsize,
				     .inodes = disk.f_files ? disk.f_favail : UINT64_MAX};
	return true;
}

static bool is_in_memory(const char *path)
{
	struct statfs filesystem;
	return statfs(path, &filesystem) == 0 &&
	       (filesystem.f_type == TMPFS_MAGIC || filesystem.f_type == RAMFS_MAGIC ||
		filesystem.f_type == HUGETLBFS_MAGIC);
}

static void add_layer(struct layers *layers, const char *path)
{
	char *copy = layers->count < MOST_LAYERS ? strdup(path) : NULL;
	if (copy)
		array_add(layers, copy);
}

/* The file's directory stands for it, since it may have been deleted. */
static void add_loop_file(struct layers *layers, const char *device)
{
	char path[PATH_MAX];
	struct error ignored;
	FILE *file =
		path_join(path, device, "loop/backing_file", &ignored) ? NULL : fopen(path, "re");
	if (!file)
		return;
	if (fgets(path, PATH_MAX, file) && path[0] == '/') {
		path[strcspn(path, "\n")] = 0;
		if (access(path, F_OK))
			path_parent(path, path);
		add_layer(layers, path);
	}
	fclose(file);
}

/* `link` leads to a block device's directory in sysfs. */
static bool examine_device(struct layers *layers, const char *link)
{
	char device[PATH_MAX];
	char path[PATH_MAX];
	struct error ignored;
	glob_t members;
	if (!realpath(link, device) || path_join(path, device, "partition", &ignored))
		return false;
	if (access(path, F_OK) == 0)
		path_parent(device, device);
	add_loop_file(layers, device);
	if (path_join(path, device, "slaves/*", &ignored) == 0 &&
	    glob(path, 0, NULL, &members) == 0) {
		for (size_t i = 0; i < members.gl_pathc; i++)
			add_layer(layers, members.gl_pathv[i]);
		globfree(&members);
	}
	return fnmatch("*/block/ram[0-9]*", device, 0) == 0 ||
	       fnmatch("*/block/zram[0-9]*", device, 0) == 0;
}

/* Returns whether it is memory, and adds what lies under it. */
static bool examine(struct layers *layers, const char *path)
{
	struct stat status;
	if (path_within(path, "/sys"))
		return examine_device(layers, path);
	if (stat(path, &status) || S_ISCHR(status.st_mode))
		return false;
	/* A device's own name is in /dev, which is memory. */
	if (!S_ISBLK(status.st_mode) && is_in_memory(path))
		return true;
	dev_t disk = S_ISBLK(status.st_mode) ? status.st_rdev : status.st_dev;
	char below[PATH_MAX];
	if (major(disk) != 0)
		snprintf(below, sizeof below, "/sys/dev/block/%u:%u", major(disk), minor(disk));
	else if (!mount_find_below(path, below))
		return false;
	add_layer(layers, below);
	return false;
}

bool disk_is_volatile(const char *path)
{
	struct layers layers = {0};
	bool is_volatile = false;
	add_layer(&layers, path);
	for (size_t i = 0; i < layers.count; i++) {
		is_volatile |= examine(&layers, layers.items[i]);
		free(layers.items[i]);
	}
	array_free(&layers);
	return is_volatile;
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
