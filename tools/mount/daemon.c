#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/utsname.h>
#include <syslog.h>
#include <unistd.h>

#include "fs/admin/admin.h"
#include "fs/control/control.h"
#include "fs/fuse/server.h"
#include "tools/common/cli.h"
#include "tools/common/occupancy.h"
#include "tools/mount/mount.h"

struct daemon {
	const struct request *request;
	int signal_fd, claim;
	struct fs *fs;
	struct store_status status; /* as opened */
	struct latency *latency;
	struct server *server;
	struct control *control;
};

PRINTF_LIKE(2, 3) static void note(int priority, const char *format, ...)
{
	char text[2 * PATH_MAX];
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(text, sizeof text, format, arguments);
	va_end(arguments);
	background_log(NULL, priority, text);
}

/* Before there are threads, so that all of them inherit the mask. */
static int catch_signals(void)
{
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	sigset_t ending;
	sigemptyset(&ending);
	sigaddset(&ending, SIGTERM);
	sigaddset(&ending, SIGINT);
	struct sigaction hangup;
	if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN)
		sigaddset(&ending, SIGHUP);
	sigprocmask(SIG_BLOCK, &ending, NULL);
	return signalfd(-1, &ending, SFD_CLOEXEC);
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
	fs_status(daemon->fs, &daemon->status);
	return 0;
}

static int start_serving(struct daemon *daemon, struct error *error)
{
	const struct request *request = daemon->request;
	/* Paths that the store remembered are known only now. */
	int result = refuse_hidden(request, "the backing directory", daemon->status.backing, error);
	if (result)
		return result;
	if (chdir("/") != 0)
		return error_errno(error, -errno, "cannot leave the working directory");

	daemon->latency = latency_create();
	struct server_config server = {.source = request->store,
				       .mountpoint = request->mountpoint,
				       .options = &request->options,
				       .timed = latency_note,
				       .context = daemon->latency};
	result = server_start(daemon->fs, &server, &daemon->server, error);
	if (result)
		return result;

	struct control_config control = {.fs = daemon->fs,
					 .options = &request->options,
					 .latency = daemon->latency,
					 .device = server_device(daemon->server),
					 .mounted_ns = monotonic_ns()};
	return control_start(&control, &daemon->control, error);
}

static void announce(const struct daemon *daemon)
{
	const struct request *request = daemon->request;
	const struct store_status *status = &daemon->status;
	if (status->nvm[0].kind == MEDIA_EMULATED)
		note(LOG_WARNING,
		     "WARNING: %s is emulated NVM, which is NOT SAFE against power loss or a "
		     "reboot. Use it for tests only",
		     status->nvm[0].path);
	else if (status->nvm[0].is_volatile || status->is_volatile)
		note(LOG_WARNING,
		     "WARNING: %s is in volatile memory, which is NOT SAFE against power loss or a reboot",
		     status->is_volatile ? "the store or its backing" : status->nvm[0].path);
	struct utsname kernel;
	if (request->options.syncfs && uname(&kernel) == 0 &&
	    strverscmp(kernel.release, "6.18") < 0)
		note(LOG_WARNING,
		     "WARNING: Linux %s does not pass syncfs on, so syncfs=yes only makes "
		     "umount wait; 6.18 does",
		     kernel.release);
	note(LOG_INFO, "%s mounted on %s: %s NVM, durability=%s, %" PRIu64 " operations replayed",
	     request->store, request->mountpoint, media_kind_name(status->nvm[0].kind),
	     durability_name(status->durability), fs_counters(daemon->fs)->log_replayed_records);
	if (request->verbose) {
		cli_line(stdout, "%s: %s mounted on %s.", program_invocation_short_name,
			 request->store, request->mountpoint);
		fflush(stdout);
	}
}

static void await_end(const struct daemon *daemon)
{
	struct pollfd ends[] = {{.fd = daemon->signal_fd, .events = POLLIN},
				{.fd = server_ended_fd(daemon->server), .events = POLLIN}};
	while (poll(ends, COUNT_OF(ends), -1) <= 0)
		continue;
	note(LOG_INFO, "%s: %s; draining", daemon->request->mountpoint,
	     ends[0].revents ? "told to stop" : "unmounted");
}

static void stop_serving(const struct daemon *daemon)
{
	int result = server_collect_dirty_pages(daemon->server);
	if (result)
		note(LOG_WARNING,
		     "%s: stores through mappings that were not synced may be lost: %s",
		     daemon->request->mountpoint,
		     result == -EBUSY ? "they kept coming" : strerror(-result));
	server_stop(daemon->server);
}

static int finish(struct daemon *daemon)
{
	occupancy_mark_finishing(daemon->claim);
	if (daemon->control)
		control_stop(daemon->control);
	if (daemon->server)
		stop_serving(daemon);
	if (daemon->control)
		control_join(daemon->control);

	struct error error = {0};
	int result = fs_close(daemon->fs, &error);
	if (result)
		note(LOG_ERR, "%s was not drained, and needs its log at the next mount: %s",
		     daemon->request->store, error.text);
	else
		note(LOG_INFO, "%s closed cleanly", daemon->request->store);
	/* First, so that the store's disk can be unmounted as soon as umount returns. */
	close(daemon->claim);
	if (daemon->server)
		server_free(daemon->server);
	if (daemon->control)
		control_finish(daemon->control, result, &error);
	free(daemon->latency);
	return result;
}

int daemon_run(const struct request *request)
{
	if (!request->options.foreground)
		background_fork();
	umask(S_IRWXG | S_IRWXO);
	raise_file_limit();
	struct daemon daemon = {.request = request, .signal_fd = catch_signals()};
	if (daemon.signal_fd < 0)
		cli_fail(MOUNT_EXIT_SYSTEM, "cannot catch signals: %s", strerror(errno));

	struct error error = {0};
	int result = open_store(&daemon, &error);
	if (!result)
		result = start_serving(&daemon, &error);
	if (result) {
		note(LOG_ERR, "%s", error.text);
	} else {
		announce(&daemon);
		if (background_ready())
			await_end(&daemon);
	}
	if (daemon.fs && finish(&daemon))
		return MOUNT_EXIT_FAILURE;
	return result ? MOUNT_EXIT_FAILURE : EXIT_SUCCESS;
}
