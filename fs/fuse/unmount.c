#include "fs/fuse/unmount.h"

#include <spawn.h>
#include <sys/mount.h>
#include <sys/wait.h>
#include <unistd.h>

void unmount_lazily(const char *mountpoint)
{
	if (umount2(mountpoint, MNT_DETACH | UMOUNT_NOFOLLOW) == 0)
		return;
	const char *const words[] = {"fusermount3", "-u", "-q", "-z", "--", mountpoint, NULL};
	pid_t child;
	if (posix_spawnp(&child, words[0], NULL, NULL, (char *const *)words, environ) == 0)
		waitpid(child, NULL, 0);
}
