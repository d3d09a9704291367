#include "tiers/mounts/mounts.h"

#include <errno.h>
#include <fcntl.h>
#include <libmount.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>

#include "meta/util/array.h"
#include "tiers/mounts/loop.h"

static bool describe(struct libmnt_fs *entry, struct mount *mount)
{
	char *owner = NULL;
	size_t length = 0;
	if (!entry || !mnt_fs_match_fstype(entry, "fuse.nvtierfs,fuseblk.nvtierfs") ||
	    mnt_fs_get_option(entry, "user_id", &owner, &length) != 0 || !owner)
		return false;
	mount->device = mnt_fs_get_devno(entry);
	mount->owner = (uid_t)strtoul(owner, NULL, 10);
	if (!loop_find_store(mount->device, mount->store))
		snprintf(mount->store, sizeof mount->store, "%s", mnt_fs_get_source(entry));
	snprintf(mount->point, sizeof mount->point, "%s", mnt_fs_get_target(entry));
	return true;
}

size_t mounts_list(struct mount **mounts)
{
	struct libmnt_table *table = mnt_new_table_from_file(MOUNT_TABLE);
	struct libmnt_iter *cursor = mnt_new_iter(MNT_ITER_FORWARD);
	struct libmnt_fs *entry = NULL;
	struct mount mount;
	ARRAY_OF(struct mount) found = {0};
	while (mnt_table_next_fs(table, cursor, &entry) == 0) {
		if (!describe(entry, &mount) ||
		    entry != mnt_table_find_devno(table, mount.device, MNT_ITER_FORWARD))
			continue;
		array_add(&found, mount);
	}
	mnt_free_iter(cursor);
	mnt_unref_table(table);
	*mounts = found.items;
	return found.count;
}

/* Asked for no fields, FUSE sends no request, and answers even one who may not enter the mount. */
static int locate(const char *path, dev_t *device, uint64_t *mount_id)
{
	struct statx found = {0};
	if (statx(AT_FDCWD, path, AT_STATX_DONT_SYNC, 0, &found) != 0)
		return -errno;
	*device = makedev(found.stx_dev_major, found.stx_dev_minor);
	*mount_id = found.stx_mnt_id;
	return 0;
}

int path_device(const char *path, dev_t *device)
{
	uint64_t mount_id = 0;
	return locate(path, device, &mount_id);
}

int mount_find(const char *path, struct mount *mount, struct error *error)
{
	dev_t device = 0;
	uint64_t mount_id = 0;
	int result = locate(path, &device, &mount_id);
	if (result == -ENOTCONN)
		return error_set(error, result,
				 "%s is on a mount whose daemon has died; unmount that with "
				 "fusermount3 -uz and mount it again",
				 path);
	if (result)
		return error_errno(error, result, "%s", path);

	struct libmnt_table *table = mnt_new_table_from_file(MOUNT_TABLE);
	struct libmnt_iter *cursor = mnt_new_iter(MNT_ITER_FORWARD);
	struct libmnt_fs *entry = NULL, *best = NULL;
	while (mnt_table_next_fs(table, cursor, &entry) == 0)
		if (mnt_fs_get_devno(entry) == device &&
		    (!best || (uint64_t)mnt_fs_get_id(entry) == mount_id))
			best = entry;
	if (!describe(best, mount))
		result = error_set(error, -ENODEV,
				   "%s is not on an nvtierfs mount; findmnt -t fuse.nvtierfs lists "
				   "them",
				   path);
	mnt_free_iter(cursor);
	mnt_unref_table(table);
	return result;
}

bool mount_is_at(dev_t device, const char *point)
{
	struct libmnt_table *table = mnt_new_table_from_file(MOUNT_TABLE);
	struct libmnt_fs *top = mnt_table_find_target(table, point, MNT_ITER_BACKWARD);
	bool is_there = !table || (top && mnt_fs_get_devno(top) == device);
	mnt_unref_table(table);
	return is_there;
}

bool mount_is_stale(const char *path)
{
	struct statfs space;
	return statfs(path, &space) != 0 && (errno == ENOTCONN || errno == ECONNABORTED);
}

int mount_refuse_stale(const char *point, struct error *error)
{
	return error_set(error, -ENOTCONN,
			 "%s is a stale mount point: its daemon has died. Unmount it with "
			 "'fusermount3 -uz %s', then mount again; the log is "
			 "replayed then",
			 point, point);
}
