#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tiers/io/files.h"
#include "tiers/mounts/mounts.h"
#include "tools/mount/mount.h"

int refuse_hidden(const struct request *request, const char *what, const char *path,
		  struct error *error)
{
	char resolved[PATH_MAX];
	/* What is wrong with the path itself is for the store to say. */
	if (names_bucket(path) || path_resolve(resolved, path, error))
		return 0;
	if (strcmp(resolved, request->mountpoint) == 0 || strcmp(request->mountpoint, "/") == 0 ||
	    path_within(resolved, request->mountpoint))
		return error_set(error, -EINVAL,
				 "the mount point %s would hide %s, %s; choose another",
				 request->mountpoint, what, path);
	if (path_within(request->mountpoint, resolved))
		return error_set(error, -EINVAL,
				 "the mount point %s is inside %s, %s; choose another",
				 request->mountpoint, what, path);
	return 0;
}

static int check_mountpoint(const char *path, struct error *error)
{
	struct stat status;
	if (mount_is_stale(path))
		return mount_refuse_stale(path, error);
	if (stat(path, &status) != 0)
		return errno == ENOENT
			       ? error_set(error, -ENOENT,
					   "the mount point %s does not exist; make it with mkdir",
					   path)
			       : error_errno(error, -errno, "mount point %s", path);
	if (!S_ISDIR(status.st_mode))
		return error_set(error, -ENOTDIR, "the mount point %s is not a directory", path);
	if (geteuid() != 0 && access(path, W_OK) != 0)
		return error_set(error, -EACCES,
				 "you may not write to the mount point %s; choose a directory of "
				 "your own, or mount as root",
				 path);
	return 0;
}

static int check_fuse(struct error *error)
{
	if (access("/dev/fuse", R_OK | W_OK) == 0)
		return 0;
	if (errno == ENOENT)
		return error_set(error, -ENODEV,
				 "/dev/fuse is missing; run 'modprobe fuse', or give the container "
				 "that device");
	return error_set(error, -EACCES,
			 "you may not open /dev/fuse; mount as root, or have it given its usual "
			 "mode, 0666");
}

static int check_paths(const struct request *request, struct error *error)
{
	int result = refuse_hidden(request, "the store", request->store, error);
	if (!result && request->options.backing[0])
		result = refuse_hidden(request, "the backing directory", request->options.backing,
				       error);
	struct stat key;
	/* That a directory is no key is for the store to say. */
	if (!result && request->options.key_file[0] &&
	    (stat(request->options.key_file, &key) || !S_ISDIR(key.st_mode)))
		result = refuse_hidden(request, "the key file", request->options.key_file, error);
	char devices[PATH_MAX], *rest = NULL;
	memcpy(devices, request->options.nvm, sizeof devices);
	for (char *path = strtok_r(devices, ":", &rest); path && !result;
	     path = strtok_r(NULL, ":", &rest))
		result = refuse_hidden(request, "the NVM", path, error);
	return result;
}

int preflight(const struct request *request, struct error *error)
{
	if (request->options.syncfs && geteuid() != 0)
		return error_set(error, -EPERM, "only root may mount with syncfs=yes");
	int result = check_mountpoint(request->mountpoint, error);
	if (!result)
		result = check_paths(request, error);
	return result ? result : check_fuse(error);
}
