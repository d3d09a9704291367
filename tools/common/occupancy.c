#include "tools/common/occupancy.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tiers/mounts/mounts.h"
#include "tools/common/cli.h"

enum mark { MARK_DAEMON, MARK_SERVING };
enum { PAUSE_US = 20 * 1000 };

/* umount returns before the daemon hears of it, and a killed daemon takes a moment to die. */
#define GRACE_NS (3 * SECOND)

static struct flock range(enum mark mark, short type)
{
	return (struct flock){.l_type = type, .l_whence = SEEK_SET, .l_start = mark, .l_len = 1};
}

static void set_mark(int fd, enum mark mark, short type)
{
	struct flock lock = range(mark, type);
	fcntl(fd, F_OFD_SETLK, &lock);
}

static bool has_mark(int fd, enum mark mark)
{
	struct flock lock = range(mark, F_WRLCK);
	return fcntl(fd, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}

int occupancy_claim(const char *store)
{
	int fd = open(store, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	set_mark(fd, MARK_SERVING, F_RDLCK);
	set_mark(fd, MARK_DAEMON, F_RDLCK);
	return fd;
}

void occupancy_mark_finishing(int claim)
{
	set_mark(claim, MARK_SERVING, F_UNLCK);
}

static bool refuse_if_mounted_here(const char *store, struct error *error)
{
	struct mount *mounts = NULL;
	bool found = false;
	for (size_t count = mounts_list(&mounts), i = 0; i < count && !found; i++) {
		found = strcmp(mounts[i].store, store) == 0 && !mount_is_stale(mounts[i].point);
		if (found)
			error_format(error,
				     "%s is in use: it is already mounted on %s. Unmount it first, "
				     "or use mount --bind",
				     store, mounts[i].point);
	}
	free(mounts);
	return found;
}

bool occupancy_wait(const char *store, struct patience *patience, struct error *error)
{
	int fd = open(store, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	bool serving = has_mark(fd, MARK_SERVING);
	bool finishing = !serving && has_mark(fd, MARK_DAEMON);
	if (fd >= 0)
		close(fd);
	if (serving && refuse_if_mounted_here(store, error))
		return false;

	uint64_t now = monotonic_ns();
	if (!patience->since_ns)
		patience->since_ns = now;
	if (now - patience->since_ns > (serving ? GRACE_NS : SECOND)) {
		if (serving)
			error_format(error,
				     "%s is in use: it is already mounted in another namespace, or "
				     "was unmounted lazily and still has open files",
				     store);
		if (!finishing)
			return false;
		if (!patience->announced)
			cli_warn("waiting for the last daemon of %s to finish draining", store);
		patience->announced = true;
		patience->since_ns = now;
	}
	usleep(PAUSE_US);
	return true;
}
