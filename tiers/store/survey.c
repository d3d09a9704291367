/* Finds the NVM that cannot do what its user expects of it. */
#include <blkid.h>
#include <linux/magic.h>
#include <sys/vfs.h>

#include "tiers/store/home.h"

static dev_t whole_disk(dev_t device)
{
	dev_t disk = 0;
	return blkid_devno_to_wholedisk(device, NULL, 0, &disk) == 0 && disk ? disk : device;
}

static bool is_in_memory(const struct media *media)
{
	struct statfs filesystem;
	/* /dev is a tmpfs too. */
	return !media->is_device && fstatfs(media->fd, &filesystem) == 0 &&
	       (filesystem.f_type == TMPFS_MAGIC || filesystem.f_type == RAMFS_MAGIC);
}

void devices_survey(struct home *home)
{
	struct stat backing;
	bool is_known = fstat(home->backing_fd, &backing) == 0;
	for (unsigned i = 0; i < home->device_count; i++) {
		struct device *device = &home->devices[i];
		if (!device->usable)
			continue;
		device->on_backing_disk =
			is_known && whole_disk(device->media.disk) == whole_disk(backing.st_dev);
		device->in_memory = is_in_memory(&device->media);
	}
}
