#include "tools/mount/stuck.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static bool is_page_waiter(const struct handover *handover, pid_t thread)
{
	for (size_t i = 0; i < COUNT_OF(handover->page_waiters); i++)
		if (handover->page_waiters[i].thread == thread)
			return true;
	return false;
}

static bool is_alive(pid_t daemon, pid_t thread)
{
	char text[512];
	snprintf(text, sizeof text, "/proc/%d/task/%d/stat", daemon, thread);
	int fd = open(text, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return false;
	ssize_t length = read(fd, text, sizeof text - 1);
	close(fd);
	text[MAX(length, 0)] = 0;
	const char *name_end = strrchr(text, ')');
	return name_end && name_end[1] && !strchr("ZX", name_end[2]);
}

static bool has_page_waiter(const struct handover *handover, pid_t daemon)
{
	for (size_t i = 0; i < COUNT_OF(handover->page_waiters); i++)
		if (handover->page_waiters[i].thread &&
		    is_alive(daemon, handover->page_waiters[i].thread))
			return true;
	return false;
}

bool stuck_is_all_that_is_left(const struct handover *handover, pid_t daemon)
{
	char path[64];
	snprintf(path, sizeof path, "/proc/%d/task", daemon);
	DIR *threads = has_page_waiter(handover, daemon) ? opendir(path) : NULL;
	if (!threads)
		return false;
	bool has_other = false;
	bool has_stuck = false;
	for (const struct dirent *entry; (entry = readdir(threads));) {
		pid_t thread = (pid_t)strtol(entry->d_name, NULL, 10);
		if (thread && is_alive(daemon, thread))
			*(is_page_waiter(handover, thread) ? &has_stuck : &has_other) = true;
	}
	closedir(threads);
	return has_stuck && !has_other;
}

static void fail_request(int fd, const struct fuse_in_header *request)
{
	struct fuse_out_header reply = {
		.len = sizeof reply, .error = -ENOTCONN, .unique = request->unique};
	(void)!write(fd, &reply, sizeof reply);
}

static bool has_threads(pid_t daemon)
{
	char path[64];
	struct stat status;
	snprintf(path, sizeof path, "/proc/%d/task", daemon);
	/* Two links of its own, and one for the first thread, which stays until it is reaped. */
	return stat(path, &status) == 0 && status.st_nlink > 3;
}

void stuck_release(const struct link *link, pid_t daemon)
{
	enum { CAPACITY = REQUEST_DATA_BYTES + 2 * PAGE_BYTES };
	struct fuse_in_header *request = must_calloc(1, CAPACITY);
	while (has_threads(daemon)) {
		for (size_t i = 0; i < DESKS; i++) {
			struct desk *desk = &link->handover->desks[i];
			if (desk_request(desk)->unique != desk->finished)
				fail_request(link->fuse_fd, desk_request(desk));
		}
		poll(&(struct pollfd){.fd = link->fuse_fd, .events = POLLIN}, 1, 1);
		ssize_t length = read(link->fuse_fd, request, CAPACITY);
		if (length > 0)
			fail_request(link->fuse_fd, request);
		else if (errno != EAGAIN && errno != ENOENT && errno != EINTR)
			break;
	}
	free(request);
}

pid_t guard_start(const struct link *link)
{
	static const char *const words[] = {"mount.nvtierfs", ROLE_GUARD, NULL};
	int program = open("/proc/self/exe", O_PATH | O_CLOEXEC);
	pid_t guard = 0;
	if (program < 0)
		return 0;
	int result = link->handover_fd < 0 ? -EBADF : link_spawn(link, program, words, -1, &guard);
	close(program);
	return result ? 0 : guard;
}

void guard_stop(pid_t guard)
{
	if (guard && kill(guard, SIGKILL) == 0)
		waitpid(guard, NULL, 0);
}

void guard_run(const struct link *link)
{
	handover_await_death(link->handover);
	stuck_release(link, link->handover->daemon);
}
