#include "fs/fuse/dirty_pages.h"

#include <sys/wait.h>
#include <unistd.h>

/* For clients that never leave the workers idle, and those that never stop syncing mappings. */
#define LONGEST_SILENCE (2 * SECOND)
#define LONGEST_WAIT (60 * SECOND)

enum { PAUSE_US = 2000, IDLE_LOOKS = 3 };

static _Noreturn void start_writeback(const char *mountpoint)
{
	closefrom(0);
	int fd = mountpoint ? open(mountpoint, O_RDONLY | O_DIRECTORY) : -1;
	if (fd < 0)
		sync();
	else
		syncfs(fd);
	_exit(0);
}

static bool may_still_come(const struct adapter *adapter, uint64_t queued_ns)
{
	uint64_t now = monotonic_ns();
	uint64_t last_ns = adapter->writebacks ? now : adapter->writeback_ns;
	return now < MIN(MAX(last_ns, queued_ns) + LONGEST_SILENCE, queued_ns + LONGEST_WAIT);
}

void dirty_pages_collect(const struct adapter *adapter, const struct workers *workers,
			 const char *mountpoint)
{
	/* A thread that waited on its own mount would keep a killed daemon alive for ever. */
	pid_t child = fork();
	if (child == 0)
		start_writeback(mountpoint);
	/* If it was the last to use the mount, it waits for the daemon to end. */
	while (child > 0 && !adapter->destroy_unique && waitpid(child, NULL, WNOHANG) == 0)
		usleep(PAUSE_US);

	/* syncfs queues every dirty page, but does not wait for them. */
	uint64_t queued_ns = monotonic_ns();
	for (unsigned looks = 0; looks < IDLE_LOOKS && may_still_come(adapter, queued_ns);) {
		looks = workers_are_idle(workers) ? looks + 1 : 0;
		usleep(PAUSE_US);
	}
}
