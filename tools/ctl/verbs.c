/* The verbs that are one request and its answer. */
#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <string.h>
#include <sys/stat.h>

#include "tiers/io/files.h"
#include "tools/common/cli.h"
#include "tools/common/meter.h"
#include "tools/ctl/ctl.h"

enum { DRAIN_POLL_MS = 500 };

struct watcher {
	const struct invocation *invocation;
	struct meter meter;
};

static void print_json(const json_t *object)
{
	json_dumpf(object, stdout, JSON_COMPACT);
	putchar('\n');
}

static void show_event(void *context, const json_t *event)
{
	struct watcher *watcher = context;
	if (json_object_get(event, "done")) {
		meter_step(&watcher->meter, control_number(event, "done"),
			   control_number(event, "total"));
		return;
	}
	meter_clear(&watcher->meter);
	const char *path = control_string(event, "path");
	if (watcher->invocation->json)
		print_json(event);
	else
		cli_line(stdout, "%s%s%s%s", path, *path ? ": " : "",
			 control_string(event, "finding"),
			 json_is_true(json_object_get(event, "repaired")) ? " (repaired)" : "");
	fflush(stdout);
}

/* Sends the verb to the daemon that serves `path`. `answer` may be NULL. */
static int ask(const struct invocation *invocation, const char *path, const char *argument,
	       json_t **answer, struct error *error)
{
	struct mount mount;
	int result = mount_find(path, &mount, error);
	if (result)
		return result;
	struct watcher watcher = {invocation, meter_start(invocation->verb)};
	struct client_events events = {show_event, &watcher};
	json_t *received = NULL;
	result = client_call(&mount, invocation->verb, argument, &events, &received, error);
	meter_clear(&watcher.meter);
	if (answer)
		*answer = received;
	else
		json_decref(received);
	return result;
}

static struct words bytes_of(const json_t *answer, const char *key)
{
	return human_bytes((double)control_number(answer, key));
}

static uint64_t pending_bytes(const struct mount *mount)
{
	json_t *report = NULL;
	struct error ignored;
	if (client_call(mount, "stat", "", NULL, &report, &ignored))
		return 0;
	uint64_t bytes = control_number(json_object_get(report, "log"), "used_bytes");
	json_decref(report);
	return bytes;
}

/* A checkpoint reports no progress of its own, so this watches the log empty. */
int ctl_drain(const struct invocation *invocation, struct error *error)
{
	struct mount mount;
	struct client client;
	int result = mount_find(invocation->operands[0], &mount, error);
	if (!result)
		result = client_request(&client, &mount, "drain", "", error);
	if (result)
		return result;
	struct meter meter = meter_start(invocation->verb);
	json_t *answer = NULL;
	uint64_t most = 0;
	for (struct pollfd wait = {.fd = client.fd, .events = POLLIN};
	     poll(&wait, 1, DRAIN_POLL_MS) == 0;) {
		uint64_t pending = pending_bytes(&mount);
		most = MAX(most, pending);
		meter_step(&meter, most - pending, most);
	}
	meter_clear(&meter);
	result = client_await(&client, CLIENT_FOREVER, NULL, &answer, error);
	json_decref(answer);
	client_close(&client);
	return result;
}

int ctl_gc(const struct invocation *invocation, struct error *error)
{
	json_t *answer = NULL;
	int result = ask(invocation, invocation->operands[0], "", &answer, error);
	if (result)
		return result;
	if (invocation->json)
		print_json(answer);
	else
		printf("freed %s\n", bytes_of(answer, "freed_bytes").text);
	json_decref(answer);
	return 0;
}

int ctl_scrub(const struct invocation *invocation, struct error *error)
{
	json_t *answer = NULL;
	int result = ask(invocation, invocation->operands[0], "", &answer, error);
	if (result)
		return result;
	uint64_t problems = control_number(answer, "problems");
	if (invocation->json)
		print_json(answer);
	else
		printf("checked %" PRIu64 " inodes and %s: %" PRIu64 " problems, %" PRIu64
		       " bad cache copies dropped\n",
		       control_number(answer, "inodes"), bytes_of(answer, "checked_bytes").text,
		       problems, control_number(answer, "dropped_copies"));
	bool is_repaired = control_number(answer, "repaired") == problems;
	json_decref(answer);
	if (problems && is_repaired)
		return error_set(error, -EUCLEAN,
				 "the store was damaged and is repaired; its disks may be failing");
	if (problems)
		return error_set(error, -EUCLEAN,
				 "the store is damaged; restore or delete the files named, and for "
				 "anything else unmount and run fsck.nvtierfs -y");
	return 0;
}

/* The daemon is the judge of the list, and may be a release that knows other options. */
static void warn_of_slips(const char *list)
{
	struct options options;
	struct error ignored;
	options_init(&options);
	if (!options_parse(&options, list, true, &ignored))
		options_warn_of_slips(&options, cli_warn);
}

/* In one request, so that a bad option changes nothing. */
int ctl_set(const struct invocation *invocation, struct error *error)
{
	char list[PATH_MAX];
	size_t used = 0;
	for (char **operand = invocation->operands + 1; *operand && used < sizeof list; operand++)
		used += (size_t)snprintf(list + used, sizeof list - used, "%s%s", used ? "," : "",
					 *operand);
	if (used >= sizeof list)
		return error_set(error, -E2BIG, "the options are too long");
	int result = ask(invocation, invocation->operands[0], list, NULL, error);
	if (!result)
		warn_of_slips(list);
	return result;
}

static bool would_be_on(const char *path, dev_t device)
{
	char ancestor[PATH_MAX];
	snprintf(ancestor, sizeof ancestor, "%s", path);
	dev_t found = 0;
	for (char *slash; path_device(ancestor, &found) && (slash = strrchr(ancestor, '/'));)
		*slash = '\0';
	return found == device;
}

int ctl_snapshot(const struct invocation *invocation, struct error *error)
{
	char directory[PATH_MAX];
	struct mount mount;
	int result = mount_find(invocation->operands[0], &mount, error);
	if (!result)
		result = path_resolve(directory, invocation->operands[1], error);
	if (result)
		return result;
	/* The daemon would be writing to itself while it holds checkpoints back. */
	if (would_be_on(directory, mount.device))
		return error_set(error, -EINVAL,
				 "%s is inside the filesystem itself; choose a place outside",
				 directory);
	return ask(invocation, invocation->operands[0], directory, NULL, error);
}

static void print_placement(const char *path, const json_t *answer)
{
	static const char *const tiers[] = {"log",    "dram",	"pages", "backing",
					    "inline", "pinned", "stored"};
	uint64_t files = control_number(answer, "files");
	cli_line(stdout, "%s: %s in %" PRIu64 " file%s", path, bytes_of(answer, "bytes").text,
		 files, files == 1 ? "" : "s");
	for (size_t i = 0; i < COUNT_OF(tiers); i++)
		printf("  %-8s %9s %7s\n", tiers[i], bytes_of(answer, tiers[i]).text,
		       human_share((double)control_number(answer, tiers[i]),
				   (double)control_number(answer, "bytes"))
			       .text);
}

static int place_one(const struct invocation *invocation, const char *path, struct error *error)
{
	struct mount mount;
	struct stat status;
	int result = mount_find(path, &mount, error);
	if (result)
		return result;
	if (stat(path, &status) != 0)
		return errno == ENOTCONN ? mount_refuse_stale(mount.point, error)
					 : error_errno(error, -errno, "%s", path);
	char ino[32];
	snprintf(ino, sizeof ino, "%" PRIu64, (uint64_t)status.st_ino);
	json_t *answer = NULL;
	result = ask(invocation, path, ino, &answer, error);
	if (result)
		return result;
	json_object_set_new(answer, "path", control_text(path));
	if (invocation->json)
		print_json(answer);
	else
		print_placement(path, answer);
	json_decref(answer);
	return 0;
}

/* Goes on after a bad path, as ls does. */
int ctl_place(const struct invocation *invocation, struct error *error)
{
	int failure = 0;
	for (char **path = invocation->operands; *path; path++) {
		struct error latest;
		int result = place_one(invocation, *path, &latest);
		if (!result)
			continue;
		if (failure)
			cli_warn("%s: %s", invocation->verb, error->text);
		failure = result;
		*error = latest;
	}
	return failure;
}

int ctl_restart(const struct invocation *invocation, struct error *error)
{
	return ask(invocation, invocation->operands[0], "", NULL, error);
}
