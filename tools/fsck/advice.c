#include "tools/fsck/advice.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tiers/mounts/mounts.h"

static void advise_on_mount(const char *fault, const struct mount *mount, struct error *error)
{
	if (mount_is_stale(mount->point))
		error_format(error,
			     "%s, and its daemon has died. Run 'fusermount3 -uz %s', then "
			     "'fsck.nvtierfs %s'",
			     fault, mount->point, mount->store);
	else
		error_format(error,
			     "%s. Check it while mounted with 'nvtier-ctl scrub %s', or run "
			     "'nvtier-ctl umount %s', then 'fsck.nvtierfs %s'",
			     fault, mount->point, mount->point, mount->store);
}

static void advise_if_mounted(const char *store, struct error *error)
{
	struct mount *mounts = NULL;
	for (size_t count = mounts_list(&mounts), i = 0; i < count; i++) {
		if (strcmp(mounts[i].store, store) != 0 || mount_is_stale(mounts[i].point))
			continue;
		struct error fault;
		error_format(&fault, "%s is in use: it is already mounted on %s", store,
			     mounts[i].point);
		advise_on_mount(fault.text, &mounts[i], error);
	}
	free(mounts);
}

static bool advise_if_on_mount(const char *path, struct error *error)
{
	struct mount mount;
	struct error fault;
	if (mount_find(path, &mount, &fault))
		return false;
	error_format(&fault, "%s is not a store: it is %s an nvtierfs mount", path,
		     strcmp(path, mount.point) == 0 ? "the mount point of" : "on");
	advise_on_mount(fault.text, &mount, error);
	return true;
}

/* Where the cure for making a store begins, if that is the one offered. */
static char *find_cure_for_making(struct error *error)
{
	return strstr(error->text, ". Mount its disk, or add the option create")
		       ?: strstr(error->text, "; name a directory that is empty or missing");
}

void advice_for_checking(const char *path, int result, struct error *error)
{
	char *cure = find_cure_for_making(error);
	bool is_no_store = cure || result == -ENOTCONN || result == -ENOTDIR;
	if (result == -EBUSY)
		advise_if_mounted(path, error);
	/* Only now, since a real store may lie on another nvtierfs mount. */
	if (!is_no_store || advise_if_on_mount(path, error) || !cure)
		return;
	snprintf(cure, sizeof error->text - (size_t)(cure - error->text),
		 ". Name the store, which is the first field in fstab, not its mount point; and "
		 "see that its disk is mounted");
}
