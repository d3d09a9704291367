/* nvtier-ctl: asks a mount's daemon to do something. */
#include <getopt.h>
#include <string.h>

#include "tiers/options/options.h"
#include "tools/common/cli.h"
#include "tools/ctl/ctl.h"

enum { ANY = INT_MAX };

static const struct command {
	const char *verb, *operands;
	int least, most;
	int (*run)(const struct invocation *invocation, struct error *error);
	const char *help;
} commands[] = {
	{"drain", "MOUNTPOINT", 1, 1, ctl_drain, "move all earlier writes to the backing tier"},
	{"umount", "MOUNTPOINT", 1, 1, ctl_umount, "unmount; wait until the daemon has drained"},
	{"restart", "MOUNTPOINT", 1, 1, ctl_restart,
	 "swap in the installed daemon; files stay open"},
	{"snapshot", "MOUNTPOINT DIR", 2, 2, ctl_snapshot,
	 "make DIR a consistent store of its own"},
	{"restore", "BACKING STORE", 2, 2, ctl_restore, "make STORE from a backing alone"},
	{"where", "PATH...", 1, ANY, ctl_place, "show which tiers hold a file or tree"},
	{"warm", "PATH...", 1, ANY, ctl_place, "read it into the caches"},
	{"pin", "PATH...", 1, ANY, ctl_place, "warm it and keep it there"},
	{"unpin", "PATH...", 1, ANY, ctl_place, "let it be evicted again"},
	{"evict", "PATH...", 1, ANY, ctl_place, "drop it from the caches"},
	{"scrub", "MOUNTPOINT", 1, 1, ctl_scrub, "verify every checksum"},
	{"gc", "MOUNTPOINT", 1, 1, ctl_gc, "reclaim dead space now"},
	{"set", "MOUNTPOINT OPTION=VALUE...", 2, ANY, ctl_set, "change the cache size or policy"},
	{"trace", "MOUNTPOINT FILE [SECONDS]", 2, 3, ctl_trace,
	 "record block accesses for nvtier-advise"},
};

static _Noreturn void help(void)
{
	puts("Usage: nvtier-ctl [--json] VERB OPERAND...\n"
	     "Manages a mounted nvtierfs filesystem. For root and the mount's owner.\n");
	for (const struct command *row = commands; row < commands + COUNT_OF(commands); row++)
		printf("  %s %-*s %s\n", row->verb, 31 - (int)strlen(row->verb), row->operands,
		       row->help);
	puts("\n"
	     "  --json         print the results of where, warm, pin, unpin, evict, scrub\n"
	     "                 and gc as JSON, an object a line\n"
	     "  -o OPTIONS     for restore: mount options of the new store, such as nvm=\n"
	     "  -h, --help     show this help\n"
	     "  -V, --version  show the version\n"
	     "\n"
	     "Options that set takes:");
	const struct option_text *option;
	for (size_t i = 0; (option = options_describe(i)); i++)
		if (option->live)
			printf("  %s=%s\n", option->name, option->syntax);
	exit(cli_finish(EXIT_SUCCESS, EXIT_FAILURE));
}

static const struct command *find_command(const char *verb)
{
	for (size_t i = 0; i < COUNT_OF(commands); i++)
		if (strcmp(verb, commands[i].verb) == 0)
			return &commands[i];
	cli_misuse(EXIT_USAGE, "unknown verb '%s'", verb);
}

static void add_options(struct invocation *invocation, const char *list)
{
	struct error error;
	invocation->has_options = true;
	if (options_parse(&invocation->options, list, false, &error))
		cli_fail(EXIT_USAGE, "%s", error.text);
}

int main(int argc, char **argv)
{
	static const struct option flags[] = {{"json", no_argument, NULL, 'j'},
					      {"help", no_argument, NULL, 'h'},
					      {"version", no_argument, NULL, 'V'},
					      {0}};
	static struct invocation invocation;
	options_init(&invocation.options);
	for (int flag; (flag = getopt_long(argc, argv, ":o:hV", flags, NULL)) >= 0;) {
		if (flag == 'j')
			invocation.json = true;
		else if (flag == 'o')
			add_options(&invocation, optarg);
		else if (flag == 'h')
			help();
		else if (flag == 'V')
			cli_version("nvtier-ctl");
		else
			cli_bad_option(EXIT_USAGE, flag, argv);
	}
	if (optind == argc)
		cli_misuse(EXIT_USAGE, "usage: nvtier-ctl VERB OPERAND...");
	const struct command *command = find_command(argv[optind]);
	int count = argc - optind - 1;
	if (count < command->least || count > command->most)
		cli_misuse(EXIT_USAGE, "usage: nvtier-ctl %s %s", command->verb, command->operands);
	if (invocation.has_options && command->run != ctl_restore)
		cli_misuse(EXIT_USAGE, "-o is only for restore");
	options_warn_of_slips(&invocation.options, cli_warn);

	invocation.verb = command->verb;
	invocation.operands = argv + optind + 1;
	struct error error = {0};
	int result = command->run(&invocation, &error);
	int status = cli_finish(result ? EXIT_FAILURE : EXIT_SUCCESS, EXIT_FAILURE);
	if (result)
		cli_warn("%s: %s", command->verb, error.text);
	return status;
}
