#include "tools/ctl/help.h"

#include <string.h>

#include "tools/common/cli.h"

static void list_live_options(bool with_meaning)
{
	puts("\nOptions that set takes:");
	const struct option_text *option;
	for (size_t i = 0; (option = options_describe(i)); i++) {
		if (!option->live)
			continue;
		printf("  %s=%s\n", option->name, option->syntax);
		if (with_meaning)
			cli_paragraph(6, option->help);
	}
}

static void list_verbs(void)
{
	puts("Usage: nvtier-ctl [--json] VERB OPERAND...\n"
	     "Manages a mounted nvtierfs filesystem. For root and the mount's owner.\n");
	const struct verb *verb;
	for (size_t i = 0; (verb = verb_at(i)); i++)
		printf("  %s %-*s %s\n", verb->name, 31 - (int)strlen(verb->name), verb->operands,
		       verb->summary);
	fputs("\n  --json         print results as JSON, an object a line; for\n                ",
	      stdout);
	for (size_t i = 0; (verb = verb_at(i)); i++)
		if (verb->prints_json)
			printf(" %s", verb->name);
	puts("\n"
	     "  -o OPTIONS     for restore: mount options of the new store, such as nvm=\n"
	     "  -h, --help     show this help\n"
	     "  -V, --version  show the version");
	list_live_options(false);
}

static void explain(const struct verb *verb)
{
	printf("Usage: nvtier-ctl %s %s\n", verb->name, verb_usage(verb).text);
	if (verb->alias)
		printf("   or: nvtier-ctl %s %s\n", verb->alias, verb_usage(verb).text);
	cli_paragraph(0, verb->details);
	if (verb->run == ctl_set)
		list_live_options(true);
}

void help_show(const struct verb *verb)
{
	if (verb)
		explain(verb);
	else
		list_verbs();
	exit(cli_finish(EXIT_SUCCESS, EXIT_FAILURE));
}
