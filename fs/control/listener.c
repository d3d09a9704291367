#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <pthread.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "fs/control/verbs.h"

enum { MAX_CALLERS = 64, MAX_WORKERS = 32, MAX_WAITERS = 32, ACCEPT_PAUSE_US = 50 * 1000 };

/* Connected, and yet to make its request. */
struct peer {
	int fd;
	uid_t uid;
};

struct worker {
	pthread_t thread;
	const struct verb *verb;
	struct job job;
	atomic_bool finished;
	char argument[];
};

struct control {
	struct control_config config;
	int listen_fd, wake_fd;
	pthread_t thread;
	atomic_bool stopping;

	/* The listening thread's, until it has been joined. */
	struct peer callers[MAX_CALLERS]; /* oldest first */
	unsigned caller_count;
	struct worker *workers[MAX_WORKERS];
	int waiters[MAX_WAITERS]; /* those who await the end; -1 if free */
};

static bool is_privileged(uid_t uid)
{
	return uid == 0 || uid == geteuid();
}

static void answer_and_close(int fd, int result, json_t *answer, const struct error *error)
{
	control_send(fd, job_outcome(result, answer, error), MSG_DONTWAIT);
	close(fd);
}

static void *work(void *context)
{
	struct worker *worker = context;
	struct error error = {0};
	json_t *answer = NULL;
	int result = worker->verb->run(&worker->job, worker->verb->variant, &answer, &error);
	job_tell(&worker->job, job_outcome(result, answer, &error));
	close(worker->job.fd);
	worker->finished = true;
	return NULL;
}

static void reap(struct worker **worker)
{
	pthread_join((*worker)->thread, NULL);
	free(*worker);
	*worker = NULL;
}

static int refuse_crowd(struct error *error)
{
	return error_set(error, -EAGAIN, "too many requests are under way; try again later");
}

static int start_worker(struct control *control, int fd, const struct verb *verb,
			const char *argument, struct error *error)
{
	struct worker **place = NULL;
	for (unsigned i = 0; i < MAX_WORKERS; i++) {
		if (control->workers[i] && control->workers[i]->finished)
			reap(&control->workers[i]);
		if (!control->workers[i])
			place = &control->workers[i];
	}
	if (!place)
		return refuse_crowd(error);
	size_t size = strlen(argument) + 1;
	struct worker *worker = must_calloc(1, sizeof *worker + size);
	worker->verb = verb;
	worker->job = (struct job){.config = &control->config,
				   .stopping = &control->stopping,
				   .fd = fd,
				   .argument = memcpy(worker->argument, argument, size)};
	int result = -pthread_create(&worker->thread, NULL, work, worker);
	if (result) {
		free(worker);
		return error_errno(error, result, "cannot start a thread");
	}
	*place = worker;
	return 0;
}

static int add_waiter(struct control *control, int fd, struct error *error)
{
	for (unsigned i = 0; i < MAX_WAITERS; i++) {
		struct pollfd waiter = {.fd = control->waiters[i]};
		if (waiter.fd >= 0 && poll(&waiter, 1, 0) <= 0)
			continue;
		if (waiter.fd >= 0)
			close(waiter.fd);
		control->waiters[i] = fd;
		control_send(fd, json_pack("{sb}", "waiting", true), MSG_DONTWAIT);
		return 0;
	}
	return refuse_crowd(error);
}

static int pass_on_restart(const struct control *control, int fd, struct error *error)
{
	int result = control->config.pass_on_restart(control->config.context, fd, error);
	if (!result)
		close(fd);
	return result;
}

/* Unless it fails, the connection has been closed or handed on. */
static int dispatch(struct control *control, struct peer caller, struct error *error)
{
	char request[CONTROL_MAX_REQUEST_BYTES];
	ssize_t length = recv(caller.fd, request, sizeof request - 1, MSG_TRUNC);
	if (length <= 0 || (size_t)length >= sizeof request || !memchr(request, 0, (size_t)length))
		return error_set(error, -EPROTO, "malformed request");
	request[length] = '\0';

	bool privileged = is_privileged(caller.uid);
	if (strcmp(request, "stat") == 0 && (privileged || control->config.options->allow_other)) {
		answer_and_close(caller.fd, 0, report_build(&control->config), error);
		return 0;
	}
	if (!privileged)
		return error_set(error, -EPERM,
				 "permission denied: only root and the mount's owner may do that");
	if (strcmp(request, "await-end") == 0)
		return add_waiter(control, caller.fd, error);
	if (strcmp(request, "restart") == 0)
		return pass_on_restart(control, caller.fd, error);
	const struct verb *verb = verb_find(request);
	if (!verb)
		return error_set(error, -EOPNOTSUPP, "the daemon does not know '%.40s'", request);
	return start_worker(control, caller.fd, verb, request + strlen(request) + 1, error);
}

static struct peer take_caller(struct control *control, unsigned index)
{
	struct peer *place = &control->callers[index], taken = *place;
	memmove(place, place + 1, (--control->caller_count - index) * sizeof *place);
	return taken;
}

/* The oldest silent caller of the user who has most, so that nobody can crowd out another. */
static unsigned choose_victim(const struct control *control)
{
	unsigned victim = 0, most = 0;
	for (unsigned i = 0; i < control->caller_count; i++) {
		unsigned count = 0;
		for (unsigned j = i; j < control->caller_count; j++)
			count += control->callers[j].uid == control->callers[i].uid;
		if (count > most) {
			most = count;
			victim = i;
		}
	}
	return victim;
}

static void admit(struct control *control)
{
	int fd = accept4(control->listen_fd, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
	if (fd < 0) {
		usleep(ACCEPT_PAUSE_US); /* out of descriptors: do not spin */
		return;
	}
	struct ucred peer;
	socklen_t length = sizeof peer;
	if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &length) != 0 ||
	    control_send(fd, json_pack("{si}", "protocol", CONTROL_PROTOCOL), MSG_DONTWAIT)) {
		close(fd);
		return;
	}
	if (control->caller_count == MAX_CALLERS)
		close(take_caller(control, choose_victim(control)).fd);
	control->callers[control->caller_count++] = (struct peer){fd, peer.uid};
}

static void serve_round(struct control *control)
{
	struct pollfd watched[MAX_CALLERS + 2];
	unsigned count = control->caller_count;
	for (unsigned i = 0; i < count; i++)
		watched[i] = (struct pollfd){.fd = control->callers[i].fd, .events = POLLIN};
	watched[count] = (struct pollfd){.fd = control->listen_fd, .events = POLLIN};
	watched[count + 1] = (struct pollfd){.fd = control->wake_fd, .events = POLLIN};
	if (poll(watched, count + 2, -1) <= 0)
		return;
	for (unsigned i = count; i--;) {
		if (!watched[i].revents)
			continue;
		struct peer caller = take_caller(control, i);
		struct error error;
		int result = dispatch(control, caller, &error);
		if (result)
			answer_and_close(caller.fd, result, NULL, &error);
	}
	if (watched[count].revents)
		admit(control);
}

static void *serve(void *context)
{
	struct control *control = context;
	while (!control->stopping)
		serve_round(control);
	return NULL;
}

static int open_sockets(struct control *control)
{
	char name[64];
	dev_t device = control->config.device;
	snprintf(name, sizeof name, CONTROL_NAME_PREFIX "%016" PRIx64, major(device), minor(device),
		 random_u64());
	struct sockaddr_un address;
	socklen_t length = control_address(name, &address);
	control->wake_fd = eventfd(0, EFD_CLOEXEC);
	control->listen_fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (control->wake_fd < 0 || control->listen_fd < 0 ||
	    bind(control->listen_fd, (struct sockaddr *)&address, length) != 0 ||
	    listen(control->listen_fd, SOMAXCONN) != 0)
		return -errno;
	return 0;
}

int control_start(const struct control_config *config, struct control **started,
		  struct error *error)
{
	struct control *control = must_calloc(1, sizeof *control);
	control->config = *config;
	for (unsigned i = 0; i < MAX_WAITERS; i++)
		control->waiters[i] = -1;
	json_object_seed(0); /* seeding on first use is not safe among threads everywhere */
	int result = open_sockets(control);
	if (!result)
		result = -pthread_create(&control->thread, NULL, serve, control);
	if (!result) {
		*started = control;
		return 0;
	}
	close(control->listen_fd);
	close(control->wake_fd);
	free(control);
	return error_errno(error, result, "cannot open the control channel");
}

void control_stop(struct control *control)
{
	control->stopping = true;
	eventfd_write(control->wake_fd, 1);
	pthread_join(control->thread, NULL);
	close(control->listen_fd);
	close(control->wake_fd);
	while (control->caller_count)
		close(take_caller(control, 0).fd);
	for (unsigned i = 0; i < MAX_WAITERS; i++)
		if (control->waiters[i] >= 0)
			control_send(control->waiters[i], json_pack("{sb}", "finishing", true),
				     MSG_DONTWAIT);
}

void control_join(struct control *control)
{
	for (unsigned i = 0; i < MAX_WORKERS; i++)
		if (control->workers[i])
			reap(&control->workers[i]);
}

void control_finish(struct control *control, int result, const struct error *error)
{
	for (unsigned i = 0; i < MAX_WAITERS; i++)
		if (control->waiters[i] >= 0)
			answer_and_close(control->waiters[i], result, NULL, error);
	free(control);
}
