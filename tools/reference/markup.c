#include "tools/reference/markup.h"

#include <ctype.h>
#include <string.h>

#include "meta/util/base.h"

static void put_escaped(FILE *page, const char *text, const char *special)
{
	for (; *text; text++) {
		if (strchr(special, *text))
			fputc('\\', page);
		fputc(*text, page);
	}
}

static void begin_table(FILE *page, const char *kind, const struct term *first)
{
	fprintf(page, "| %s |%s Meaning |\n|---|---|%s\n", kind, first->initial ? " Default |" : "",
		first->initial ? "---|" : "");
}

static void put_cell(FILE *page, const char *text)
{
	fputc(' ', page);
	put_escaped(page, text, "\\|*<`");
	fputs(" |", page);
}

static void put_row(FILE *page, const struct term *term)
{
	fprintf(page, "| `%s%s", term->name, term->separator);
	put_escaped(page, term->arguments, "|");
	fputc('`', page);
	if (term->alias)
		fprintf(page, ", or `%s`", term->alias);
	fputs(" |", page);
	if (term->initial)
		put_cell(page, term->initial);
	put_cell(page, term->meaning);
	fputc('\n', page);
}

static const char scdoc_special[] = "\\*_";

static void begin_paragraphs(UNUSED FILE *page, UNUSED const char *kind,
			     UNUSED const struct term *first)
{
}

/* Words in capitals stand for what the user supplies, which a man page underlines. */
static void put_arguments(FILE *page, const char *text)
{
	for (bool underlined = false;; text++) {
		if (underlined != (isupper((unsigned char)*text) != 0)) {
			underlined = !underlined;
			fputc('_', page);
		}
		if (!*text)
			return;
		put_escaped(page, (const char[]){*text, '\0'}, scdoc_special);
	}
}

static void put_paragraph(FILE *page, const struct term *term)
{
	fputc('*', page);
	put_escaped(page, term->name, scdoc_special);
	if (term->alias)
		fprintf(page, "*, *%s", term->alias);
	fprintf(page, "*%s", term->separator);
	put_arguments(page, term->arguments);
	if (term->initial) {
		fputs(" (default: ", page);
		put_escaped(page, term->initial, scdoc_special);
		fputc(')', page);
	}
	fputs("\n\t", page);
	put_escaped(page, term->meaning, scdoc_special);
	fputs("\n\n", page);
}

const struct markup *markup_of(const char *path)
{
	static const struct markup markups[] = {
		{".md", "<!-- ", " -->", begin_table, put_row},
		{".scd", "; ", "", begin_paragraphs, put_paragraph},
	};
	const char *extension = strrchr(path, '.');
	for (size_t i = 0; extension && i < COUNT_OF(markups); i++)
		if (strcmp(extension, markups[i].extension) == 0)
			return &markups[i];
	return NULL;
}
