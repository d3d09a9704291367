/*
 * fill_reference PAGE...: rewrites what lies between the comments "generated: PART" and "end" in
 * pages of Markdown or scdoc. Part of the build; not installed.
 */
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "tools/common/cli.h"
#include "tools/reference/parts.h"

#define BEGIN_MARK "generated: "

/* Cuts `line` down to the text of the comment that it is; "" if it is none. */
static const char *comment_in(char *line, const struct markup *markup)
{
	size_t opening = strlen(markup->mark_open), closing = strlen(markup->mark_close);
	size_t length = strcspn(line, "\n");
	if (length < opening + closing || strncmp(line, markup->mark_open, opening) != 0 ||
	    strncmp(line + length - closing, markup->mark_close, closing) != 0)
		return "";
	line[length - closing] = '\0';
	return line + opening;
}

static void fill(const char *path, const struct markup *markup, const char *text, FILE *filled)
{
	bool in_part = false;
	while (*text) {
		size_t length = strcspn(text, "\n");
		length += text[length] == '\n';
		char line[128];
		snprintf(line, sizeof line, "%.*s", (int)length, text);
		const char *comment = comment_in(line, markup);
		bool begins = strncmp(comment, BEGIN_MARK, strlen(BEGIN_MARK)) == 0;
		if (begins && in_part)
			break;
		if (strcmp(comment, "end") == 0)
			in_part = false;
		if (!in_part)
			fwrite(text, 1, length, filled);
		if (begins && !part_write(filled, markup, comment + strlen(BEGIN_MARK)))
			cli_fail(EXIT_FAILURE, "%s: '%s' names no part", path, comment);
		in_part |= begins;
		text += length;
	}
	if (in_part)
		cli_fail(EXIT_FAILURE, "%s: a generated part has no end mark", path);
}

static char *load(const char *path)
{
	char *text = NULL;
	size_t capacity = 0;
	FILE *file = fopen(path, "re");
	ssize_t length = file ? getdelim(&text, &capacity, '\0', file) : -1;
	if (!file || ferror(file))
		cli_fail(EXIT_FAILURE, "cannot read %s: %s", path, strerror(errno));
	fclose(file);
	if (length > 0)
		return text;
	free(text);
	return must_calloc(1, 1);
}

/* By way of a draft, since the rest of the page is written by hand. */
static void replace(const char *path, const char *text)
{
	char draft[PATH_MAX + sizeof ".new"];
	snprintf(draft, sizeof draft, "%s.new", path);
	FILE *file = fopen(draft, "we");
	bool is_written = file && fputs(text, file) != EOF;
	if (!file || fclose(file) != 0 || !is_written || rename(draft, path) != 0)
		cli_fail(EXIT_FAILURE, "cannot write %s: %s", path, strerror(errno));
}

static void refresh(const char *path)
{
	const struct markup *markup = markup_of(path);
	if (!markup)
		cli_fail(EXIT_FAILURE, "%s is neither .md nor .scd", path);
	char *before = load(path), *after = NULL;
	size_t size = 0;
	FILE *filled = open_memstream(&after, &size);
	if (filled)
		fill(path, markup, before, filled);
	if (!filled || fclose(filled) != 0)
		cli_fail(EXIT_FAILURE, "%s: %s", path, strerror(errno));
	if (strcmp(before, after) != 0)
		replace(path, after);
	free(before);
	free(after);
}

int main(int argc, char **argv)
{
	if (argc < 2)
		cli_fail(EXIT_FAILURE, "usage: fill_reference PAGE...");
	for (int i = 1; i < argc; i++)
		refresh(argv[i]);
	return EXIT_SUCCESS;
}
