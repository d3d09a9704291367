/* The daemon sends the lines and this process writes them, with the caller's own permissions. */
#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <unistd.h>

#include "tiers/stats/trace.h"
#include "tools/common/cli.h"
#include "tools/common/meter.h"
#include "tools/ctl/ctl.h"

static volatile sig_atomic_t channel = -1;

struct recording {
	FILE *file;
	int failure;
	uint64_t bytes;
	struct meter meter;
};

/* The daemon then sends what is left, and its result. */
static void end_recording(UNUSED int signal)
{
	shutdown(channel, SHUT_WR);
}

static void write_lines(void *context, const json_t *event)
{
	struct recording *recording = context;
	const char *lines = control_string(event, "lines");
	if (!recording->failure && fputs(lines, recording->file) == EOF) {
		recording->failure = -errno;
		end_recording(0);
	}
	recording->bytes += strlen(lines);
	meter_step(&recording->meter, recording->bytes, 0);
}

static void arrange_end(int fd, uint64_t ns)
{
	channel = fd;
	struct sigaction action = {.sa_handler = end_recording, .sa_flags = SA_RESTART};
	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	sigaction(SIGALRM, &action, NULL);
	struct timespec duration = timespec_from_ns(ns);
	struct itimerval timer = {.it_value = {duration.tv_sec, duration.tv_nsec / 1000}};
	setitimer(ITIMER_REAL, &timer, NULL);
}

static bool is_standard_output(const char *path)
{
	return strcmp(path, "-") == 0;
}

static int check_is_trace(const char *path, struct error *error)
{
	char start[sizeof TRACE_HEADER] = "";
	FILE *file = fopen(path, "re");
	if (!file)
		return error_errno(error, -errno, "cannot tell whether %s is a trace", path);
	bool is_trace = fgets(start, sizeof start, file) && strcmp(start, TRACE_HEADER) == 0;
	for (int next; is_trace && (next = getc_unlocked(file)) != EOF;)
		is_trace = next && strchr("0123456789,RW\n", next);
	fclose(file);
	if (!is_trace)
		return error_set(error, -EEXIST,
				 "%s exists and is not a trace; name another file, or remove it",
				 path);
	return 0;
}

/* A pipe, a terminal or an empty file has nothing to lose. Other faults show when it is opened. */
static int check_replaceable(const char *path, struct error *error)
{
	struct stat status;
	if (is_standard_output(path) || stat(path, &status) != 0)
		return 0;
	if (S_ISBLK(status.st_mode))
		return error_set(error, -EEXIST, "%s is a block device; name a file", path);
	return S_ISREG(status.st_mode) && status.st_size ? check_is_trace(path, error) : 0;
}

static int record(struct client *client, const char *path, uint64_t ns, struct error *error)
{
	/* The file is replaced only once the daemon has agreed. */
	json_t *message = NULL;
	int result = client_receive(client, CLIENT_PATIENCE_MS, &message, error);
	if (result)
		return result;
	json_decref(message);
	struct recording recording = {.file = is_standard_output(path) ? stdout : fopen(path, "we"),
				      .meter = meter_start("trace")};
	if (!recording.file)
		return error_errno(error, -errno, "cannot write %s", path);
	/* Only now: opening a pipe waits for its reader, and must be interruptible. */
	arrange_end(client->fd, ns);
	/* With the name, since one who leaves out FILE has named the file after the seconds. */
	if (!ns)
		cli_warn("recording until interrupted, to %s",
			 is_standard_output(path) ? "standard output" : path);

	struct client_events events = {write_lines, &recording};
	result = client_await(client, CLIENT_FOREVER, &events, &message, error);
	meter_clear(&recording.meter);
	uint64_t dropped = control_number(message, "dropped");
	json_decref(message);
	if (recording.file != stdout && fclose(recording.file) != 0 && !recording.failure)
		recording.failure = -errno;
	if (recording.failure)
		return error_errno(error, recording.failure, "cannot write %s", path);
	if (dropped)
		cli_warn("%" PRIu64 " accesses are missing: %s was not written fast enough",
			 dropped, path);
	return result;
}

int ctl_trace(const struct invocation *invocation, struct error *error)
{
	const char *path = invocation->operands[1], *seconds = invocation->operands[2];
	uint64_t ns = seconds ? cli_duration(EXIT_USAGE, "SECONDS", seconds) : 0;
	struct mount mount;
	struct client client;
	int result = mount_find(invocation->operands[0], &mount, error);
	if (!result)
		result = check_replaceable(path, error);
	if (!result)
		result = client_request(&client, &mount, "trace", "", error);
	if (result)
		return result;
	result = record(&client, path, ns, error);
	client_close(&client);
	return result;
}
