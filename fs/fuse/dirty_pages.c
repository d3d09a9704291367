#include "fs/fuse/dirty_pages.h"

#include <errno.h>
#include <sys/wait.h>
#include <unistd.h>

/* For clients that never leave the workers idle, and those that never stop dirtying. */
#define LONGEST_SILENCE (2 * SECOND)
#define LONGEST_WAIT (60 * SECOND)

enum { PAUSE_US = 2000, IDLE_LOOKS = 3, MOST_ROUNDS = 8 };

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

/* A thread that waited on its own mount would keep a killed daemon alive for ever. */
static int queue_dirty_pages(const struct adapter *adapter, const char *mountpoint,
			     uint64_t deadline_ns)
{
	pid_t child = fork();
	if (child < 0)
		return -errno;
	if (child == 0)
		start_writeback(mountpoint);
	/* If it was the last to use the mount, it waits for the daemon to end. */
	while (!adapter->handover->destroy_unique && waitpid(child, NULL, WNOHANG) == 0) {
		if (monotonic_ns() > deadline_ns)
			return -ETIMEDOUT;
		usleep(PAUSE_US);
	}
	return 0;
}

static int await_queued_pages(const struct adapter *adapter, const struct workers *workers,
			      uint64_t deadline_ns)
{
	uint64_t queued_ns = monotonic_ns();
	for (unsigned looks = 0; looks < IDLE_LOOKS; usleep(PAUSE_US)) {
		uint64_t now = monotonic_ns();
		uint64_t last_ns = adapter->writebacks ? now : adapter->writeback_ns;
		if (now > MAX(last_ns, queued_ns) + LONGEST_SILENCE)
			break;
		if (now > deadline_ns)
			return -ETIMEDOUT;
		looks = workers_are_idle(workers) ? looks + 1 : 0;
	}
	return 0;
}

/* syncfs waits for no page, and passes over files once very many are queued. Hence the rounds. */
int dirty_pages_collect(const struct adapter *adapter, const struct workers *workers,
			const char *mountpoint)
{
	uint64_t deadline_ns = monotonic_ns() + LONGEST_WAIT;
	for (unsigned round = 0; round < MOST_ROUNDS; round++) {
		uint64_t before_ns = adapter->writeback_ns;
		int result = queue_dirty_pages(adapter, mountpoint, deadline_ns);
		if (!result)
			result = await_queued_pages(adapter, workers, deadline_ns);
		if (result || adapter->writeback_ns == before_ns)
			return result;
	}
	return -EBUSY;
}
