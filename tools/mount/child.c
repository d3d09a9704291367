#include "tools/mount/child.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tools/mount/stuck.h"

/* A thread that is about to get its page looks the same as one that never will. */
#define STUCK_AFTER (100 * MILLISECOND)

enum { PAUSE_US = 500, VETTING_MS = 10 * 1000 };

static void *await_death(void *context)
{
	const struct child *child = context;
	handover_await_death(child->handover);
	eventfd_write(child->death_fd, 1);
	return NULL;
}

void child_watch(struct child *child, struct handover *handover)
{
	child->serving_since_ns = monotonic_ns();
	child->handover = handover;
	child->death_fd = eventfd(0, EFD_CLOEXEC);
	if (child->death_fd >= 0 && pthread_create(&child->watcher, NULL, await_death, child)) {
		close(child->death_fd);
		child->death_fd = -1;
	}
}

bool child_reap(struct child *child)
{
	child->is_reaped = child->is_reaped || waitpid(child->pid, &child->status, WNOHANG) != 0;
	return child->is_reaped;
}

void child_bury(struct child *child)
{
	for (uint64_t hopeful_ns = monotonic_ns(); !child_reap(child); usleep(PAUSE_US)) {
		if (!child->handover || !stuck_is_all_that_is_left(child->handover, child->pid))
			hopeful_ns = monotonic_ns();
		else if (monotonic_ns() - hopeful_ns > STUCK_AFTER)
			break;
	}
	if (!child->is_reaped)
		child->status = SIGKILL;
	if (child->death_fd >= 0) {
		pthread_join(child->watcher, NULL);
		close(child->death_fd);
	}
	child->death_fd = -1;
}

void child_explain(const struct child *child, struct error *cause)
{
	if (child->failure.text[0])
		*cause = child->failure;
	else if (WIFSIGNALED(child->status))
		error_format(cause, "it was ended by signal %d (%s)", WTERMSIG(child->status),
			     strsignal(WTERMSIG(child->status)));
	else
		error_format(cause, "it exited with status %d", WEXITSTATUS(child->status));
}

static int ask_program(const struct link *link, int program, char *answer, size_t capacity)
{
	static const char *const words[] = {"mount.nvtierfs", ROLE_CHECK, NULL};
	const struct link shown = {.socket = -1, .handover_fd = link->handover_fd, .fuse_fd = -1};
	int ends[2];
	pid_t child;
	if (pipe2(ends, O_CLOEXEC))
		return -errno;
	int result = link_spawn(&shown, program, words, ends[1], &child);
	close(ends[1]);
	if (!result) {
		if (poll(&(struct pollfd){.fd = ends[0], .events = POLLIN}, 1, VETTING_MS) > 0)
			(void)!read(ends[0], answer, capacity - 1);
		kill(child, SIGKILL);
		waitpid(child, NULL, 0);
	}
	close(ends[0]);
	return result;
}

int program_vet(const struct link *link, const char *path, int *program, struct error *error)
{
	char answer[sizeof CHECK_ANSWER] = "";
	*program = open(path, O_PATH | O_CLOEXEC);
	int result = *program < 0 ? -errno : ask_program(link, *program, answer, sizeof answer);
	if (result)
		error_format_errno(error, result, "the old daemon still serves: cannot run %s",
				   path);
	else if (strcmp(answer, CHECK_ANSWER) != 0)
		result = error_set(
			error, -EPROTO,
			"the old daemon still serves: %s cannot take a running mount over "
			"from this version; unmount and mount again",
			path);
	if (result && *program >= 0)
		close(*program);
	return result;
}
