#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <syslog.h>
#include <unistd.h>

#include "fs/admin/admin.h"
#include "fs/clients/clients.h"
#include "fs/control/control.h"
#include "tiers/io/files.h"
#include "tiers/mounts/mounts.h"
#include "tools/common/cli.h"
#include "tools/common/occupancy.h"
#include "tools/mount/mount.h"
#include "tools/mount/stuck.h"

/* Whoever kills a daemon and then detaches its mount means to mount again. */
#define DETACHING_ENDS_FOR (60 * SECOND)
#define LONGEST_LOCK_WAIT SECOND

enum { LOCK_PAUSE_US = 5 * 1000 };

struct daemon {
	const struct request *request;
	struct link *link;
	pid_t supervisor, guard; /* 0 for none */
	int signal_fd, claim;
	struct fs *fs;
	struct latency *latency;
	struct server *server;
	struct clients *clients;
	struct control *control;
};

void daemon_block_signals(sigset_t *signals)
{
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	sigemptyset(signals);
	sigaddset(signals, SIGTERM);
	sigaddset(signals, SIGINT);
	sigaddset(signals, HANDOVER_SIGNAL);
	struct sigaction hangup;
	if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN)
		sigaddset(signals, SIGHUP);
	sigprocmask(SIG_BLOCK, signals, NULL);
}

static bool was_signalled(const struct daemon *daemon)
{
	struct pollfd signals = {.fd = daemon->signal_fd, .events = POLLIN};
	return poll(&signals, 1, 0) > 0;
}

/* RocksDB's tables and the segments stay open. */
static void raise_file_limit(void)
{
	struct rlimit limit;
	if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
		limit.rlim_cur = limit.rlim_max;
		setrlimit(RLIMIT_NOFILE, &limit);
	}
}

static uint64_t identify_store(const struct request *request)
{
	uint64_t identity;
	dev_t disk;
	return directory_identity(AT_FDCWD, request->store, &identity, &disk) ? 0 : identity ^ disk;
}

/* Another store would take the kernel's inode numbers for its own. */
static int check_store_is_in_place(const struct daemon *daemon, struct error *error)
{
	if (identify_store(daemon->request) == daemon->link->handover->store_identity)
		return 0;
	return error_set(error, -ESTALE, "the store is no longer at %s; move it back",
			 daemon->request->store);
}

static int open_store(struct daemon *daemon, struct error *error)
{
	static const struct host host = {.report = background_log};
	const struct request *request = daemon->request;
	struct patience patience = {0};
	int result;
	do {
		if (was_signalled(daemon))
			return error_set(error, -EINTR, "interrupted");
		result = fs_open(request->store, &request->options, &host, &daemon->fs, error);
	} while (result == -EBUSY && occupancy_wait(request->store, &patience, error));
	if (result)
		return result;
	daemon->claim = occupancy_claim(request->store);
	daemon->link->handover->store_identity = identify_store(request);
	struct store_status *status = must_calloc(1, sizeof *status);
	fs_status(daemon->fs, status);
	/* Paths that the store remembered are known only now. */
	result = refuse_hidden(request, "the backing directory", status->backing, error);
	if (!result && status->key_file[0])
		result = refuse_hidden(request, "the key file", status->key_file, error);
	if (!result && status->credentials[0])
		result = refuse_hidden(request, "the credentials", status->credentials, error);
	free(status);
	return result;
}

/* It asks nothing of any mount, since nobody serves its own. */
static int reopen_store(struct daemon *daemon, struct error *error)
{
	static const struct host host = {.report = background_log, .resumes = true};
	const struct request *request = daemon->request;
	struct options options = request->options;
	/* The store remembers the paths, if it could be written. */
	char *paths[] = {options.nvm, options.backing, options.key_file, options.s3.credentials};
	for (size_t i = 0; i < COUNT_OF(paths); i++)
		if (!options.read_only || (paths[i][0] != '/' && !names_bucket(paths[i])))
			paths[i][0] = 0;
	/* These were asked for one mount's start alone. */
	options.create = options.discard_log = options.salvage = options.adopt = false;
	handover_recall(daemon->link->handover, &options.cache);
	int result = check_store_is_in_place(daemon, error);
	if (result)
		return result;
	daemon->claim = occupancy_claim(request->store);
	locks_take_over(strcmp(daemon->link->cause, CAUSE_STUCK) == 0);
	for (uint64_t deadline = monotonic_ns() + LONGEST_LOCK_WAIT;
	     (result = fs_open(request->store, &options, &host, &daemon->fs, error)) == -EBUSY &&
	     monotonic_ns() < deadline;)
		usleep(LOCK_PAUSE_US);
	locks_take_over(false);
	return result;
}

static int pass_on_restart(void *context, int asker, struct error *error)
{
	const struct daemon *daemon = context;
	int result = check_store_is_in_place(daemon, error);
	if (!result)
		result = fs_check_key(daemon->fs, error);
	/* A handover waits for the requests in flight, and serves no others meanwhile. */
	const struct counters *counters = fs_counters(daemon->fs);
	if (!result && counters->bucket_failing && !counters->bucket_fenced)
		result = error_set(
			error, -EBUSY,
			"the old daemon still serves: requests may be waiting for the bucket; try again once that works");
	if (result || link_tell(daemon->link, NEWS_RESTART_WISH, asker, NULL))
		return result;
	return error_set(
		error, -EOPNOTSUPP,
		"this mount has no supervisor, as with supervise=no or foreground; unmount and "
		"mount again");
}

/* Serving clients makes threads wait for pages, which somebody must see to after a kill. */
static bool prepare_for_clients(void *context)
{
	struct daemon *daemon = context;
	if (daemon->supervisor == getppid())
		return true;
	struct link link = *daemon->link;
	link.socket = -1;
	link.fuse_fd = server_fd(daemon->server);
	daemon->guard = guard_start(&link);
	return daemon->guard != 0;
}

static int start_control(struct daemon *daemon, struct error *error)
{
	struct control_config control = {.fs = daemon->fs,
					 .options = &daemon->request->options,
					 .latency = daemon->latency,
					 .handover = daemon->link->handover,
					 .device = server_device(daemon->server),
					 .started_ns = monotonic_ns(),
					 .supervisor = daemon->supervisor,
					 .pass_on_restart = pass_on_restart,
					 .context = daemon};
	return control_start(&control, &daemon->control, error);
}

static int start_serving(struct daemon *daemon, struct error *error)
{
	const struct request *request = daemon->request;
	if (chdir("/") != 0)
		return error_errno(error, -errno, "cannot leave the working directory");
	daemon->latency = latency_create();
	struct server_config config = {.source = request->store,
				       .mountpoint = request->mountpoint,
				       .options = &request->options,
				       .handover = daemon->link->handover,
				       .inherited_fd = daemon->link->fuse_fd,
				       .timed = latency_note,
				       .context = daemon->latency};
	int result = server_mount(daemon->fs, &config, &daemon->server, error);
	if (result)
		return result;
	if (!daemon->link->cause)
		link_tell(daemon->link, NEWS_MOUNTED, server_fd(daemon->server), NULL);
	daemon->clients = clients_create(daemon->server, &config);
	result = server_resume(daemon->server, error);
	if (!result)
		result = start_control(daemon, error);
	if (result)
		return result;
	/* From here on a thread can get stuck, which the supervisor must be watching for. */
	if (daemon->link->cause)
		link_tell(daemon->link, NEWS_SERVING, -1, NULL);
	result = server_start(daemon->server, error);
	if (!result && (result = clients_start(daemon->clients, prepare_for_clients, daemon)))
		error_format_errno(error, result, "cannot start a thread");
	return result;
}

static bool is_listed(dev_t device)
{
	struct mount *mounts = NULL;
	bool found = false;
	for (size_t count = mounts_list(&mounts), i = 0; i < count; i++)
		found |= mounts[i].device == device;
	free(mounts);
	return found;
}

enum ending { END_NOT_YET, END_SIGNALLED, END_UNMOUNTED, END_HANDOVER };

static enum ending take_signal(const struct daemon *daemon)
{
	struct signalfd_siginfo signal;
	if (read(daemon->signal_fd, &signal, sizeof signal) != sizeof signal)
		return END_NOT_YET;
	if (signal.ssi_signo != HANDOVER_SIGNAL)
		return END_SIGNALLED;
	bool is_from_supervisor = daemon->supervisor && (pid_t)signal.ssi_pid == daemon->supervisor;
	return is_from_supervisor ? END_HANDOVER : END_NOT_YET;
}

static bool follows_death(const struct daemon *daemon)
{
	uint64_t death_ns = daemon->link->handover->death_ns;
	return death_ns && monotonic_ns() - death_ns < DETACHING_ENDS_FOR;
}

static enum ending await_end(const struct daemon *daemon)
{
	struct pollfd ends[] = {
		{.fd = daemon->signal_fd, .events = POLLIN},
		{.fd = server_ended_fd(daemon->server), .events = POLLIN},
		{.fd = follows_death(daemon) ? open(MOUNT_TABLE, O_RDONLY | O_CLOEXEC) : -1,
		 .events = POLLPRI}};
	enum ending ending = END_NOT_YET;
	while (ending == END_NOT_YET) {
		if (ends[0].revents)
			ending = take_signal(daemon);
		if (ends[1].revents ||
		    (follows_death(daemon) && !is_listed(server_device(daemon->server))))
			ending = END_UNMOUNTED;
		if (ending == END_NOT_YET)
			poll(ends, follows_death(daemon) ? 3 : 2, -1);
	}
	if (ends[2].fd >= 0)
		close(ends[2].fd);
	return ending;
}

/* The log holds everything, so the successor starts as after a kill, with nothing in flight. */
static _Noreturn void hand_over(struct daemon *daemon)
{
	fs_save_caches(daemon->fs);
	clients_stop(daemon->clients);
	server_pause(daemon->server);
	if (was_signalled(daemon))
		kill(daemon->supervisor, SIGTERM);
	_exit(EXIT_SUCCESS);
}

static void stop_serving(struct daemon *daemon)
{
	clients_stop(daemon->clients);
	int result = server_collect_dirty_pages(daemon->server);
	if (result)
		background_note(LOG_WARNING,
				"%s: stores through mappings that were not synced may be lost: %s",
				daemon->request->mountpoint,
				result == -EBUSY ? "they kept coming" : strerror(-result));
	server_pause(daemon->server);
	guard_stop(daemon->guard);
	server_stop(daemon->server);
}

static int finish(struct daemon *daemon)
{
	link_tell(daemon->link, NEWS_ENDING, -1, NULL);
	occupancy_mark_finishing(daemon->claim);
	fs_stop_waiting(daemon->fs);
	if (daemon->control)
		control_stop(daemon->control);
	if (daemon->server)
		stop_serving(daemon);
	if (daemon->control)
		control_join(daemon->control);

	struct error error = {0};
	int result = fs_close(daemon->fs, &error);
	if (result)
		background_note(LOG_ERR,
				"%s was not drained; keep it and its log for the next mount: %s",
				daemon->request->store, error.text);
	else
		background_note(LOG_INFO, "%s closed cleanly", daemon->request->store);
	/* First, so that the store's disk can be unmounted as soon as umount returns. */
	close(daemon->claim);
	if (daemon->server)
		server_free(daemon->server);
	if (daemon->control)
		control_finish(daemon->control, result, &error);
	free(daemon->latency);
	return result;
}

static void serve(struct daemon *daemon)
{
	announce(daemon->request, daemon->fs, daemon->link->cause);
	if (!background_ready())
		return;
	if (!daemon->link->cause)
		link_tell(daemon->link, NEWS_SERVING, -1, NULL);
	enum ending ending = await_end(daemon);
	if (ending == END_HANDOVER)
		hand_over(daemon);
	background_note(LOG_INFO, "%s: %s; draining", daemon->request->mountpoint,
			ending == END_SIGNALLED ? "told to stop" : "unmounted");
}

int daemon_run(const struct request *request, struct link *link)
{
	umask(S_IRWXG | S_IRWXO);
	raise_file_limit();
	sigset_t signals;
	daemon_block_signals(&signals);
	struct daemon daemon = {.request = request,
				.link = link,
				.supervisor = link->socket >= 0 ? getppid() : 0,
				.signal_fd = signalfd(-1, &signals, SFD_CLOEXEC)};
	if (daemon.signal_fd < 0)
		cli_fail(MOUNT_EXIT_SYSTEM, "cannot catch signals: %s", strerror(errno));
	handover_hold_lifeline(link->handover);

	struct error error = {0};
	int result = link->cause ? reopen_store(&daemon, &error) : open_store(&daemon, &error);
	if (!result)
		result = start_serving(&daemon, &error);
	/* Closing the store would delete orphans that are still open. */
	if (result && link->cause) {
		link_tell(link, NEWS_FAILED, -1, &error);
		_exit(MOUNT_EXIT_FAILURE);
	}
	if (result)
		background_note(LOG_ERR, "%s", error.text);
	else
		serve(&daemon);
	if (daemon.fs && finish(&daemon))
		return MOUNT_EXIT_FAILURE;
	return result ? MOUNT_EXIT_FAILURE : EXIT_SUCCESS;
}
