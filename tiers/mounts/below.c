#include "tiers/mounts/below.h"

#include <libmount.h>
#include <string.h>

#include "tiers/mounts/mounts.h"

bool mount_find_below(const char *path, char below[PATH_MAX])
{
	struct libmnt_table *table = mnt_new_table_from_file(MOUNT_TABLE);
	struct libmnt_fs *entry =
		table ? mnt_table_find_mountpoint(table, path, MNT_ITER_BACKWARD) : NULL;
	const char *source = entry ? mnt_fs_get_source(entry) : NULL;
	char *upper = NULL;
	size_t length = 0;
	below[0] = 0;
	if (entry && mnt_fs_match_fstype(entry, "overlay") &&
	    mnt_fs_get_option(entry, "upperdir", &upper, &length) == 0 && upper)
		snprintf(below, PATH_MAX, "%.*s", (int)length, upper);
	else if (source && strncmp(source, "/dev/", strlen("/dev/")) == 0)
		snprintf(below, PATH_MAX, "%s", source);
	mnt_unref_table(table);
	return below[0] == '/';
}
