/* Another program as the workload, so that tar and pgbench are timed like the rest. */
#include <err.h>
#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/bench/load.h"

static void run_command(struct job *job, uint64_t number)
{
	char **command = job->settings->command;
	posix_spawn_file_actions_t quiet;
	pid_t child;
	int status;

	(void)number;
	if (!command[0] || posix_spawn_file_actions_init(&quiet) ||
	    posix_spawn_file_actions_addopen(&quiet, STDOUT_FILENO, "/dev/null", O_WRONLY, 0) ||
	    posix_spawnp(&child, command[0], &quiet, NULL, command, environ))
		errx(1, "cannot start the command");
	posix_spawn_file_actions_destroy(&quiet);
	must(waitpid(child, &status, 0), "waitpid");
	if (status != 0)
		errx(1, "%s failed", command[0]);
}

const struct workload command_workloads[] = {
	{"command", "run COMMAND in the directory", NULL, run_command, NULL},
	{0},
};
