/* The child keeps standard error until it serves, so whatever goes wrong reaches the caller. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#include "tools/common/cli.h"
#include "tools/mount/mount.h"

static int ready_fd = -1;
static bool use_syslog, is_in_background;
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
	is_in_background = use_syslog = true;
	openlog("nvtierfs", LOG_PID, LOG_DAEMON);
}

void background_leave_to_parent(void)
{
	if (ready_fd >= 0)
		close(ready_fd);
	ready_fd = -1;
}

void background_resume(void)
{
	detached = use_syslog = true;
	openlog("nvtierfs", LOG_PID, LOG_DAEMON);
}

bool background_ready(void)
{
	if (!is_in_background)
		return true;
	setsid();
	detached = true;
	int null = open("/dev/null", O_RDWR | O_CLOEXEC);
	for (int fd = STDIN_FILENO; null >= 0 && fd <= STDERR_FILENO; fd++)
		dup2(null, fd);
	if (null >= 0)
		close(null);
	bool awaited = ready_fd < 0 || write(ready_fd, "", 1) == 1;
	background_leave_to_parent();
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

void background_note(int priority, const char *format, ...)
{
	char text[2 * PATH_MAX];
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(text, sizeof text, format, arguments);
	va_end(arguments);
	background_log(NULL, priority, text);
}
