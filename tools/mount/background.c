/* The child keeps standard error until it serves, so whatever goes wrong reaches the caller. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#include "tools/common/cli.h"
#include "tools/mount/mount.h"

static int ready_fd = -1;
static bool use_syslog;
static atomic_bool detached;

static _Noreturn void follow(pid_t child, int fd)
{
	char ready = 0;
	if (TEMP_FAILURE_RETRY(read(fd, &ready, 1)) == 1)
		exit(EXIT_SUCCESS);
	int status = 0;
	if (TEMP_FAILURE_RETRY(waitpid(child, &status, 0)) == child && WIFSIGNALED(status))
		cli_warn("the daemon died while mounting: %s", strsignal(WTERMSIG(status)));
	exit(MOUNT_EXIT_FAILURE);
}

void background_fork(void)
{
	/* A lock or a pipe inherited from the caller would be held for as long as the mount. */
	closefrom(STDERR_FILENO + 1);
	int ends[2];
	pid_t child = pipe2(ends, O_CLOEXEC) == 0 ? fork() : -1;
	if (child < 0)
		cli_fail(MOUNT_EXIT_SYSTEM, "cannot start the daemon: %s", strerror(errno));
	close(ends[child ? 1 : 0]);
	if (child)
		follow(child, ends[0]);
	ready_fd = ends[1];
	openlog("nvtierfs", LOG_PID, LOG_DAEMON);
	use_syslog = true;
}

bool background_ready(void)
{
	if (ready_fd < 0)
		return true;
	setsid();
	detached = true;
	int null = open("/dev/null", O_RDWR | O_CLOEXEC);
	for (int fd = STDIN_FILENO; null >= 0 && fd <= STDERR_FILENO; fd++)
		dup2(null, fd);
	if (null >= 0)
		close(null);
	bool awaited = write(ready_fd, "", 1) == 1;
	close(ready_fd);
	return awaited;
}

void background_log(UNUSED void *context, int priority, const char *text)
{
	if (use_syslog) {
		char escaped[2 * PATH_MAX];
		cli_escape(text, escaped, sizeof escaped);
		syslog(priority, "%s", escaped);
	}
	if (!use_syslog || (!detached && priority <= LOG_WARNING))
		cli_warn("%s", text);
}
