/* nvtier-run: becomes a command, with the in-process client preloaded. */
#include <errno.h>
#include <getopt.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/common/cli.h"

/* As env(1) has them, so that they are seldom the command's own. */
enum { EXIT_OWN_FAILURE = 125, EXIT_CANNOT_RUN = 126, EXIT_NOT_FOUND = 127 };

static _Noreturn void help(void)
{
	puts("Usage: nvtier-run COMMAND [ARGUMENT...]\n"
	     "Runs COMMAND, and all that it starts, with the nvtierfs client preloaded: its\n"
	     "reads, writes and syncs of files on nvtierfs then go through shared memory.\n"
	     "Other files are not affected. The exit status is the command's.\n"
	     "\n"
	     "  -h, --help     show this help\n"
	     "  -V, --version  show the version");
	exit(cli_finish(EXIT_SUCCESS, EXIT_OWN_FAILURE));
}

/* Relative to this command, so that it works from any prefix. */
static void find_library(char library[PATH_MAX])
{
	char wanted[2 * PATH_MAX];
	if (!realpath("/proc/self/exe", library))
		cli_fail(EXIT_OWN_FAILURE, "cannot tell where it is installed: %s; mount /proc",
			 strerror(errno));
	*strrchr(library, '/') = 0;
	snprintf(wanted, sizeof wanted, "%s/" PRELOAD_FROM_COMMANDS, library);
	if (!realpath(wanted, library) || access(library, R_OK))
		cli_fail(EXIT_OWN_FAILURE, "cannot read %s: %s; install nvtierfs again", wanted,
			 strerror(errno));
	if (strpbrk(library, " :$"))
		cli_fail(EXIT_OWN_FAILURE,
			 "LD_PRELOAD cannot name %s; install in a path with no space, colon or $",
			 library);
}

/* Last, so that the libraries already there see every call first. */
static void add_preload(const char *library)
{
	const char *others = getenv("LD_PRELOAD") ?: "";
	char *list;
	if (strstr(others, library))
		return;
	if (asprintf(&list, "%s%s%s", others, *others ? ":" : "", library) < 0 ||
	    setenv("LD_PRELOAD", list, true))
		cli_fail(EXIT_OWN_FAILURE, "cannot set LD_PRELOAD: %s", strerror(errno));
	free(list);
}

int main(int argc, char **argv)
{
	static const struct option flags[] = {
		{"help", no_argument, NULL, 'h'}, {"version", no_argument, NULL, 'V'}, {0}};
	int flag = getopt_long(argc, argv, "+:hV", flags, NULL);
	if (flag == 'h')
		help();
	if (flag == 'V')
		cli_version("nvtier-run");
	if (flag >= 0)
		cli_bad_option(EXIT_OWN_FAILURE, flag, argv);
	if (optind == argc)
		cli_misuse(EXIT_OWN_FAILURE, "usage: nvtier-run COMMAND [ARGUMENT...]");
	char library[PATH_MAX];
	find_library(library);
	add_preload(library);
	execvp(argv[optind], argv + optind);
	cli_fail(errno == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN, "cannot run %s: %s",
		 argv[optind], strerror(errno));
}
