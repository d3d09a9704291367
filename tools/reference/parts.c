#include "tools/reference/parts.h"

#include <string.h>

#include "tools/ctl/verb_table.h"

static const char *part_of(const struct option_text *option)
{
	return option->live ? "live-options" : option->syntax ? "fixed-options" : "flag-options";
}

static bool write_options(FILE *page, const struct markup *markup, const char *part)
{
	bool has_begun = false;
	const struct option_text *option;
	for (size_t i = 0; (option = options_describe(i)); i++) {
		if (strcmp(part, part_of(option)) != 0)
			continue;
		struct term term = {.name = option->name,
				    .separator = option->syntax ? "=" : "",
				    .arguments = option->syntax ? option->syntax : "",
				    .initial = option->syntax ? option->initial : NULL,
				    .meaning = option->help};
		if (!has_begun)
			markup->begin_list(page, "Option", &term);
		has_begun = true;
		markup->put_term(page, &term);
	}
	return has_begun;
}

static void write_verbs(FILE *page, const struct markup *markup)
{
	const struct verb *verb;
	for (size_t i = 0; (verb = verb_at(i)); i++) {
		struct verb_usage usage = verb_usage(verb);
		struct term term = {.name = verb->name,
				    .alias = verb->alias,
				    .separator = " ",
				    .arguments = usage.text,
				    .meaning = verb->details};
		if (i == 0)
			markup->begin_list(page, "Verb", &term);
		markup->put_term(page, &term);
	}
}

bool part_write(FILE *page, const struct markup *markup, const char *name)
{
	if (strcmp(name, "verbs") != 0)
		return write_options(page, markup, name);
	write_verbs(page, markup);
	return true;
}
