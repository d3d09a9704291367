/* Keeps the connection and the handover, and starts the daemon again. It never opens the store. */
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <syslog.h>

#include "fs/control/job.h"
#include "fs/wire/descriptor.h"
#include "tools/common/cli.h"
#include "tools/mount/child.h"
#include "tools/mount/mount.h"
#include "tools/mount/stuck.h"

#define PROVEN_AFTER (10 * SECOND)
#define LONGEST_HANDOVER (2 * SECOND) /* a kill is as safe, so there is no need to wait longer */

/* Being killed while starting says less against a daemon than failing does. */
enum { MOST_STRIKES = 20, STRIKES_FOR_A_FAILURE = 4, RETRY_PAUSE_MS = 25 };

struct supervisor {
	const struct request *request;
	struct link link;
	int signal_fd;
	char installed[PATH_MAX];
	int program; /* what served last: a death is no time to upgrade */
	struct child child;
	pid_t stuck; /* the last daemon, if it has yet to end */
	unsigned strikes;
	bool must_stop, is_ending;

	/* A restart that was asked for. */
	int asker;     /* -1 if there is none */
	int candidate; /* -1 unless it is being tried */
	bool tries_candidate;
	struct error refusal;
	uint64_t handover_deadline_ns; /* 0 unless the daemon has been told to hand over */
};

static void tell_asker(int asker, int result, pid_t daemon, const struct error *error)
{
	control_send(asker, job_outcome(result, json_pack("{si}", "pid", daemon), error),
		     MSG_DONTWAIT);
	close(asker);
}

static void drop(int *fd)
{
	if (*fd >= 0)
		close(*fd);
	*fd = -1;
}

/* The number of one that has been reaped may be another process's. */
static void signal_child(const struct supervisor *self, int number)
{
	if (!self->child.is_reaped)
		kill(self->child.pid, number);
}

static void ask_for_handover(struct supervisor *self)
{
	signal_child(self, HANDOVER_SIGNAL);
	self->handover_deadline_ns = monotonic_ns() + LONGEST_HANDOVER;
}

static void consider_restart(struct supervisor *self, int asker)
{
	struct error error;
	int result;
	if (self->asker >= 0 || self->must_stop || self->is_ending)
		result = error_set(&error, -EBUSY, "the daemon is already being %s",
				   self->asker >= 0 ? "restarted" : "stopped");
	else
		result = program_vet(&self->link, self->installed, &self->candidate, &error);
	if (result) {
		if (result != -EBUSY)
			self->candidate = -1;
		tell_asker(asker, result, 0, &error);
		return;
	}
	self->asker = asker;
	self->refusal.text[0] = 0;
	ask_for_handover(self);
}

static void note_serving(struct supervisor *self)
{
	child_watch(&self->child, self->link.handover);
	if (!self->link.cause && !background_ready())
		self->must_stop = true;
	if (self->must_stop)
		signal_child(self, SIGTERM);
	if (self->tries_candidate) {
		close(self->program);
		self->program = self->candidate;
		self->candidate = -1;
		self->tries_candidate = false;
	}
	if (self->asker >= 0)
		tell_asker(self->asker, self->refusal.text[0] ? -EIO : 0, self->child.pid,
			   &self->refusal);
	self->asker = -1;
}

static bool take_news(struct supervisor *self)
{
	struct news news;
	int fd;
	ssize_t length =
		receive_with_descriptor(self->child.socket, &news, sizeof news, MSG_DONTWAIT, &fd);
	if (length == 0)
		drop(&self->child.socket);
	if (length != sizeof news)
		return false;
	if (news.kind == NEWS_MOUNTED) {
		self->link.fuse_fd = fd;
	} else if (news.kind == NEWS_SERVING) {
		note_serving(self);
	} else if (news.kind == NEWS_FAILED) {
		self->child.failure = news.error;
	} else if (news.kind == NEWS_ENDING) {
		self->is_ending = true;
		drop(&self->link.fuse_fd);
	} else if (news.kind == NEWS_RESTART_WISH && fd >= 0) {
		consider_restart(self, fd);
	}
	return true;
}

static void take_signals(struct supervisor *self)
{
	struct signalfd_siginfo signal;
	while (read(self->signal_fd, &signal, sizeof signal) == sizeof signal) {
		if (signal.ssi_signo == SIGCHLD || signal.ssi_signo == HANDOVER_SIGNAL)
			continue;
		self->must_stop = true;
		signal_child(self, SIGTERM);
	}
}

/* The daemon that took over from a stuck one has no locks, so it makes way for one that has. */
static void check_stuck(struct supervisor *self)
{
	if (!self->stuck || !self->child.serving_since_ns || !waitpid(self->stuck, NULL, WNOHANG))
		return;
	self->stuck = 0;
	if (!self->handover_deadline_ns)
		ask_for_handover(self);
}

static void follow_child(struct supervisor *self)
{
	for (bool is_dead = false; !is_dead;) {
		struct pollfd waits[] = {{.fd = self->child.death_fd, .events = POLLIN},
					 {.fd = self->child.socket, .events = POLLIN},
					 {.fd = self->signal_fd, .events = POLLIN}};
		bool is_impatient = self->handover_deadline_ns && !self->is_ending;
		poll(waits, COUNT_OF(waits), is_impatient ? RETRY_PAUSE_MS : -1);
		take_signals(self);
		is_dead = waits[0].revents || child_reap(&self->child);
		while (take_news(self))
			continue;
		if (is_dead)
			break;
		check_stuck(self);
		if (is_impatient && !self->is_ending && monotonic_ns() > self->handover_deadline_ns)
			signal_child(self, SIGKILL);
	}
	child_bury(&self->child);
	drop(&self->child.socket);
}

static void begin_child(struct supervisor *self)
{
	int ends[2];
	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends))
		ends[0] = ends[1] = -1;
	self->child = (struct child){.socket = ends[0], .death_fd = -1};
	self->link.socket = ends[1];
	self->handover_deadline_ns = 0;
}

static void start_successor(struct supervisor *self, const char *cause)
{
	const struct request *request = self->request;
	self->link.cause = self->stuck ? CAUSE_STUCK : cause;
	const char *const words[] = {
		"mount.nvtierfs",    ROLE_RESUME, self->link.cause,	request->store,
		request->mountpoint, "-so",	  request->option_list, NULL};
	self->tries_candidate = self->candidate >= 0;
	begin_child(self);
	int result = self->link.socket < 0
			     ? -errno
			     : link_spawn(&self->link,
					  self->tries_candidate ? self->candidate : self->program,
					  words, -1, &self->child.pid);
	drop(&self->link.socket);
	if (!result) {
		follow_child(self);
		return;
	}
	error_format_errno(&self->child.failure, result, "cannot start it");
	self->child.is_reaped = true;
	drop(&self->child.socket);
}

static bool is_over(const struct supervisor *self)
{
	return self->is_ending || self->link.fuse_fd < 0 ||
	       poll(&(struct pollfd){.fd = self->link.fuse_fd}, 1, 0) > 0;
}

static void count_strikes(struct supervisor *self)
{
	const struct child *child = &self->child;
	bool was_killed = WIFSIGNALED(child->status) && WTERMSIG(child->status) == SIGKILL;
	bool has_served = child->serving_since_ns != 0;
	if (has_served && (was_killed || monotonic_ns() - child->serving_since_ns > PROVEN_AFTER))
		self->strikes = 0;
	else
		self->strikes += was_killed ? 1 : STRIKES_FOR_A_FAILURE;
}

/* Returns the cause to give the next daemon, or NULL to give up. */
static const char *judge_end(struct supervisor *self)
{
	const char *mountpoint = self->request->mountpoint;
	struct error cause;
	child_explain(&self->child, &cause);
	if (self->handover_deadline_ns)
		return CAUSE_REQUEST;
	if (self->tries_candidate) {
		error_format(&self->refusal,
			     "the old daemon serves again, since %.300s did not start: %.600s",
			     self->installed, cause.text);
		background_note(LOG_ERR, "%s: %s", mountpoint, self->refusal.text);
		drop(&self->candidate);
		return CAUSE_REQUEST;
	}
	self->link.handover->death_ns = monotonic_ns();
	count_strikes(self);
	if (self->strikes >= MOST_STRIKES) {
		background_note(
			LOG_ERR,
			"%s: giving up on a daemon that keeps dying; unmount, and mount again "
			"once this is mended: %s",
			mountpoint, cause.text);
		return NULL;
	}
	background_note(LOG_ERR, "%s: the daemon died and is being started again: %s", mountpoint,
			cause.text);
	if (!self->child.serving_since_ns)
		poll(&(struct pollfd){.fd = self->link.fuse_fd}, 1,
		     (int)self->strikes * RETRY_PAUSE_MS / 2);
	return CAUSE_DEATH;
}

static int conclude(struct supervisor *self)
{
	struct error cause;
	child_explain(&self->child, &cause);
	if (self->asker >= 0) {
		error_format(&self->refusal, "no daemon serves any more: %.900s", cause.text);
		tell_asker(self->asker, -ENOTCONN, 0, &self->refusal);
	}
	if (self->stuck && self->link.fuse_fd >= 0)
		stuck_release(&self->link, self->stuck);
	if (WIFSIGNALED(self->child.status) && !self->link.cause && !self->child.serving_since_ns)
		cli_warn("the daemon died while mounting: %s",
			 strsignal(WTERMSIG(self->child.status)));
	return self->child.status == 0 && !self->child.failure.text[0] ? EXIT_SUCCESS
								       : MOUNT_EXIT_FAILURE;
}

static void note_if_stuck(struct supervisor *self)
{
	if (!self->child.is_reaped)
		self->stuck = self->child.pid;
	else if (self->stuck && waitpid(self->stuck, NULL, WNOHANG))
		self->stuck = 0;
}

static int keep_mount(struct supervisor *self)
{
	follow_child(self);
	note_if_stuck(self);
	const char *cause;
	/* A first daemon that fails has said why to whoever mounts. */
	while ((self->link.cause || self->child.serving_since_ns) && !is_over(self) &&
	       (cause = judge_end(self))) {
		start_successor(self, cause);
		note_if_stuck(self);
	}
	return conclude(self);
}

int supervisor_run(const struct request *request, struct link *link)
{
	struct supervisor self = {.request = request, .link = *link, .asker = -1, .candidate = -1};
	sigset_t signals;
	daemon_block_signals(&signals);
	sigaddset(&signals, SIGCHLD);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	self.signal_fd = signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK);
	self.program = open("/proc/self/exe", O_PATH | O_CLOEXEC);
	begin_child(&self);
	if (self.signal_fd < 0 || self.program < 0 || self.link.socket < 0 ||
	    link->handover_fd < 0 || !realpath("/proc/self/exe", self.installed) ||
	    (self.child.pid = fork()) < 0)
		cli_fail(MOUNT_EXIT_SYSTEM,
			 "cannot start a supervisor: %s; supervise=no does without",
			 strerror(errno));
	if (self.child.pid == 0) {
		close(self.child.socket);
		close(self.signal_fd);
		close(self.program);
		background_leave_to_parent();
		return daemon_run(request, &self.link);
	}
	drop(&self.link.socket);
	(void)!chdir("/");
	return keep_mount(&self);
}
