/* The nvtierfs mounts that this process can see. Nothing here waits for a daemon. */
#pragma once

#include <limits.h>
#include <sys/types.h>

#include "meta/util/error.h"

#define MOUNT_TABLE "/proc/self/mountinfo"

struct mount {
	dev_t device;
	uid_t owner;
	char store[PATH_MAX], point[PATH_MAX];
};

/* One entry a filesystem, however often it is bound. Returns how many; free `*mounts`. */
size_t mounts_list(struct mount **mounts);
/* The mount that `path` is on. `point` is the one that the path leads through, if that is known. */
MUST_CHECK int mount_find(const char *path, struct mount *mount, struct error *error);
MUST_CHECK int path_device(const char *path, dev_t *device);
/* Whether the topmost mount at `point` is still that one; true if there is no table to ask. */
bool mount_is_at(dev_t device, const char *point);
/* Whether `path` is on a FUSE mount whose daemon has died. Asks the daemon if there is one. */
bool mount_is_stale(const char *path);
/* Says so, with the cure, and returns -ENOTCONN. */
int mount_refuse_stale(const char *point, struct error *error);
