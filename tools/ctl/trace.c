/* The daemon sends the lines and this process writes them, with the caller's own permissions. */
#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <string.h>
#include <sys/time.h>
#include <unistd.h>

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
	if (!ns)
		cli_warn("recording until interrupted");
}

static int record(struct client *client, const char *path, uint64_t ns, struct error *error)
{
	/* The file is replaced only once the daemon has agreed. */
	json_t *message = NULL;
	int result = client_receive(client, CLIENT_PATIENCE_MS, &message, error);
	if (result)
		return result;
	json_decref(message);
	arrange_end(client->fd, ns);
	struct recording recording = {.file = strcmp(path, "-") == 0 ? stdout : fopen(path, "we"),
				      .meter = meter_start("trace")};
	if (!recording.file)
		return error_errno(error, -errno, "cannot write %s", path);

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
		result = client_request(&client, &mount, "trace", "", error);
	if (result)
		return result;
	result = record(&client, path, ns, error);
	client_close(&client);
	return result;
}
