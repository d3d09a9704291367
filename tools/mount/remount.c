/* The daemon judges the options, the kernel changes its flags, then the daemon does the rest. */
#include <errno.h>
#include <string.h>
#include <sys/mount.h>
#include <unistd.h>

#include "fs/control/client.h"
#include "tools/mount/mount.h"

int remount(const struct request *request, struct error *error)
{
	struct mount mounted;
	int result = mount_find(request->mountpoint, &mounted, error);
	if (result)
		return result;
	if (strcmp(mounted.point, request->mountpoint) != 0)
		return error_set(error, -EINVAL, "%s is not a mount point; %s is",
				 request->mountpoint, mounted.point);
	if (geteuid() != 0)
		return error_set(error, -EPERM,
				 "only root may remount; nvtier-ctl set changes the caches");

	json_t *answer = NULL;
	result = client_call(&mounted, "check-remount", request->option_list, NULL, &answer, error);
	unsigned long flags = control_number(answer, "flags");
	json_decref(answer);
	if (result || request->dry_run)
		return result;

	if (mount(NULL, mounted.point, NULL, MS_REMOUNT | flags, NULL) != 0)
		return errno == EBUSY
			       ? error_set(error, -EBUSY,
					   "%s is busy: files are open for writing; "
					   "fuser -vm lists them",
					   mounted.point)
			       : error_errno(error, -errno, "cannot remount %s", mounted.point);
	answer = NULL;
	result = client_call(&mounted, "remount", request->option_list, NULL, &answer, error);
	json_decref(answer);
	return result;
}
