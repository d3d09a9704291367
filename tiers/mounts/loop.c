#include "tiers/mounts/loop.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/loop.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/sysmacros.h>
#include <unistd.h>

/* How the kernel shows the name of a memory file. */
#define NAME_PREFIX "/memfd:"
#define NAME_SUFFIX " (deleted)\n"

enum { LONGEST_NAME = 249, DEVICE_BYTES = 64 * 1024, MOST_ATTEMPTS = 64 };

/* -EBUSY if someone else took the free device first. */
static int attach(int control, int memory, char path[LOOP_PATH_BYTES])
{
	int number = ioctl(control, LOOP_CTL_GET_FREE);
	if (number < 0)
		return -errno;
	snprintf(path, LOOP_PATH_BYTES, "/dev/loop%d", number);
	int device = open(path, O_RDWR | O_CLOEXEC);
	if (device < 0)
		return -errno;
	struct loop_config config = {.fd = (uint32_t)memory, .info.lo_flags = LO_FLAGS_AUTOCLEAR};
	if (ioctl(device, LOOP_CONFIGURE, &config) == 0)
		return device;
	int result = -errno;
	close(device);
	return result;
}

static int attach_any(int memory, char path[LOOP_PATH_BYTES])
{
	int control = open("/dev/loop-control", O_RDWR | O_CLOEXEC);
	if (control < 0)
		return -errno;
	int device = -EBUSY;
	for (int attempt = 0; attempt < MOST_ATTEMPTS && device == -EBUSY; attempt++)
		device = attach(control, memory, path);
	close(control);
	return device;
}

int loop_create(const char *store, char path[LOOP_PATH_BYTES], struct error *error)
{
	if (strlen(store) > LONGEST_NAME)
		return error_set(error, -ENAMETOOLONG,
				 "syncfs=yes needs a store whose path has at most %d bytes",
				 LONGEST_NAME);
	int memory = memfd_create(store, MFD_CLOEXEC);
	int device =
		memory < 0 || ftruncate(memory, DEVICE_BYTES) ? -errno : attach_any(memory, path);
	if (memory >= 0)
		close(memory);
	return device < 0 ? error_errno(error, device, "syncfs=yes needs a loop device") : device;
}

bool loop_find_store(dev_t device, char store[PATH_MAX])
{
	char path[64];
	char name[sizeof NAME_PREFIX + LONGEST_NAME + sizeof NAME_SUFFIX];
	snprintf(path, sizeof path, "/sys/dev/block/%u:%u/loop/backing_file", major(device),
		 minor(device));
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return false;
	ssize_t length = read(fd, name, sizeof name);
	close(fd);
	length -= (ssize_t)(strlen(NAME_PREFIX) + strlen(NAME_SUFFIX));
	if (length <= 0 || strncmp(name, NAME_PREFIX, strlen(NAME_PREFIX)) != 0)
		return false;
	snprintf(store, PATH_MAX, "%.*s", (int)length, name + strlen(NAME_PREFIX));
	return true;
}
