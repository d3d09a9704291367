/* The mount under test, through the functions and variables that cases.sh exports. */
#include <poll.h>
#include <spawn.h>
#include <sys/pidfd.h>
#include <sys/wait.h>

#include "tests/kernel/cases/cases.h"

static char test_directory[4096];

static void run_bash(char *script, int output)
{
	char program[] = "bash", flags[] = "-euc";
	char *arguments[] = {program, flags, script, NULL};
	posix_spawn_file_actions_t actions;
	pid_t child;
	int status;

	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
	assert_int_equal(posix_spawnp(&child, program, &actions, NULL, arguments, environ), 0);
	posix_spawn_file_actions_destroy(&actions);
	ok(waitpid(child, &status, 0));
	if (status)
		fail_msg("failed: %s", script);
}

void shell(const char *format, ...)
{
	char script[512];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(script, sizeof script, format, arguments);
	va_end(arguments);
	run_bash(script, STDOUT_FILENO);
}

uint64_t counter(const char *name)
{
	char script[128], value[32] = "";
	int channel[2];

	snprintf(script, sizeof script, "counter %s", name);
	ok(pipe2(channel, O_CLOEXEC));
	run_bash(script, channel[1]);
	ok(close(channel[1]));
	ok(read(channel[0], value, sizeof value - 1));
	ok(close(channel[0]));
	return strtoull(value, NULL, 10);
}

pid_t daemon_id(void)
{
	pid_t daemon = (pid_t)counter("pid");

	assert_true(daemon > 1);
	return daemon;
}

bool ends(pid_t process)
{
	struct pollfd watch = {.fd = pidfd_open(process, 0), .events = POLLIN};

	if (watch.fd < 0)
		return errno == ESRCH;

	bool has_ended = poll(&watch, 1, PATIENCE / MILLISECOND) == 1;

	close(watch.fd);
	return has_ended;
}

static void run_from_outside(const char *function)
{
	ok(chdir("/"));
	shell("%s", function);
	ok(chdir(test_directory));
}

void drain(void)
{
	shell("rig_drain");
}

void remount(void)
{
	run_from_outside("rig_remount");
}

void abort_and_remount(void)
{
	run_from_outside("rig_abort_and_remount");
}

bool on_reference(void)
{
	const char *medium = getenv("medium");

	return medium && strcmp(medium, "ext4") == 0;
}

int enter_test(UNUSED void **state)
{
	snprintf(test_directory, sizeof test_directory, "%s/XXXXXX", getenv("mnt"));
	start_race_clock();
	return mkdtemp(test_directory) ? chdir(test_directory) : -1;
}

int leave_test(UNUSED void **state)
{
	kill_rivals();
	unmap_files();
	closefrom(STDERR_FILENO + 1);
	return chdir("/");
}
