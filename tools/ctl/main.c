/* nvtier-ctl: asks a mount's daemon to do something. */
#include <getopt.h>

#include "tools/common/cli.h"
#include "tools/ctl/help.h"

static const struct verb *require_verb(const char *name)
{
	const struct verb *verb = verb_find(name);
	if (!verb)
		cli_misuse(EXIT_USAGE, "unknown verb '%s'", name);
	return verb;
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
	bool wants_help = false;
	options_init(&invocation.options);
	for (int flag; (flag = getopt_long(argc, argv, ":o:hV", flags, NULL)) >= 0;) {
		if (flag == 'j')
			invocation.json = true;
		else if (flag == 'o')
			add_options(&invocation, optarg);
		else if (flag == 'h')
			wants_help = true;
		else if (flag == 'V')
			cli_version("nvtier-ctl");
		else if (!wants_help)
			cli_bad_option(EXIT_USAGE, flag, argv);
	}
	if (wants_help)
		help_show(optind < argc ? verb_find(argv[optind]) : NULL);
	if (optind == argc)
		cli_misuse(EXIT_USAGE, "usage: nvtier-ctl VERB OPERAND...");
	const struct verb *verb = require_verb(argv[optind]);
	int count = argc - optind - 1;
	if (count < verb->least || count > verb->most)
		cli_misuse(EXIT_USAGE, "usage: nvtier-ctl %s %s", verb->name, verb->operands);
	if (invocation.has_options && !verb->takes_options)
		cli_misuse(EXIT_USAGE, "-o is only for restore");
	if (!verb->run)
		help_show(count ? require_verb(argv[optind + 1]) : NULL);
	options_warn_of_slips(&invocation.options, cli_warn);

	invocation.verb = verb->name;
	invocation.operands = argv + optind + 1;
	struct error error = {0};
	int result = verb->run(&invocation, &error);
	int status = cli_finish(result ? EXIT_FAILURE : EXIT_SUCCESS, EXIT_FAILURE);
	if (result)
		cli_warn("%s: %s", verb->name, error.text);
	return status;
}
