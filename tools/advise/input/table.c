#include "tools/advise/input/table.h"

#include <ctype.h>
#include <string.h>

#include "tools/advise/input/names.h"

struct table table_below(const struct table *header)
{
	return (struct table){
		.lines = header->lines, .separator = header->separator, .is_settled = true};
}

void table_free(struct table *table)
{
	array_free(&table->text);
	array_free(&table->fields);
}

/* Commas come last, since they also appear inside numbers. */
static char guess_separator(const char *line)
{
	static const char separators[] = ";|\t,";
	const char *best = NULL, *start = line + strspn(line, " \t");
	bool quoted = false;
	for (const char *at = start; *at; at++) {
		quoted ^= *at == '"';
		const char *found =
			quoted || isalnum((unsigned char)*at) ? NULL : strchr(separators, *at);
		bool is_padding =
			*at == '\t' && (at[-1] == ',' || strchr(",", at[strspn(at, " \t")]));
		if (found && !is_padding && (!best || found < best))
			best = found;
	}
	return (char)(best ? *best : ' ');
}

/* The length of the blank at `text`, or 0. Blanks include no-break spaces and DOS's last byte. */
static size_t blank_length(const char *text, char except)
{
	if (*text == ' ' || *text == '\x1a' || (*text == '\t' && except != '\t'))
		return 1;
	return text[0] == '\xc2' && text[1] == '\xa0' ? 2 : 0;
}

static char *skip_blanks(char *text, char except)
{
	for (size_t length; (length = blank_length(text, except));)
		text += length;
	return text;
}

static void add_field(struct table *table, char *field)
{
	array_add(&table->fields, field);
	if (*field)
		table->count = table->fields.count;
}

/* Unquotes the field at `from` where it stands. Returns the next field, or NULL. */
static char *take_field(struct table *table, char *from)
{
	char separator = table->separator, *field = from, *to = from;
	if (*from == '"') {
		for (from++; *from != '"' || *++from == '"'; from++) {
			if (!*from)
				lines_fail(table->lines, table->line,
					   "a quotation mark is not closed");
			*to++ = *from;
		}
	}
	char *end = to;
	bool in_brackets = false;
	while (*from && (*from != separator || separator == ' ')) {
		size_t blank = blank_length(from, separator);
		/* In a header, "Size (KB)" is one field. */
		in_brackets =
			!table->is_settled && *from != ')' && (in_brackets || from[blank] == '(');
		if (blank && separator == ' ' && !in_brackets)
			break;
		for (size_t i = 0; i < MAX(blank, 1); i++)
			*to++ = *from++;
		if (!blank)
			end = to;
	}
	char *next = *from ? skip_blanks(from + (separator != ' '), separator) : NULL;
	*end = '\0';
	add_field(table, skip_blanks(field, 0));
	return next && (*next || separator != ' ') ? next : NULL;
}

/* A spreadsheet's error in the first cell does not make its row a comment. */
static bool is_comment(const char *line)
{
	return *line == '#' && !take_word(&line, "#n/a #div/0! #value! #ref! #name? #num! #null!");
}

static bool ends_in_quotes(const char *text, char separator)
{
	bool quoted = false, may_open = true;
	for (; *text; text++) {
		bool toggles = *text == '"' && (quoted || may_open);
		quoted ^= toggles;
		may_open = toggles || *text == separator || (may_open && *text == ' ');
	}
	return quoted;
}

static char *copy_row(struct table *table, const char *line)
{
	table->line = lines_number(table->lines);
	table->text.count = 0;
	do {
		size_t start = table->text.count, bytes = strlen(line) + 1;
		array_reserve(&table->text, start + bytes);
		memcpy(table->text.items + start, line, bytes);
		if (start)
			table->text.items[start - 1] = ' ';
		table->text.count += bytes;
	} while (table->spans_lines && ends_in_quotes(table->text.items, table->separator) &&
		 (line = lines_next(table->lines)));
	return table->text.items;
}

/* As drawn in and around a Markdown or SQL table. */
static bool is_rule(const char *line)
{
	return strncmp(line, "```", 3) == 0 ||
	       (!line[strspn(line, "-=+|: \t")] && (strstr(line, "---") || strstr(line, "===")));
}

bool table_next(struct table *table)
{
	for (char *line; (line = lines_next(table->lines));) {
		if (is_comment(skip_blanks(line, 0)) || is_rule(line))
			continue;
		line = copy_row(table, line);
		if (!table->is_settled)
			table->separator = guess_separator(line);
		table->count = table->fields.count = 0;
		for (char *field = skip_blanks(line, table->separator); field;)
			field = take_field(table, field);
		if (table->count)
			return true;
	}
	return false;
}

void table_require_width(struct table *table, size_t needed, size_t columns)
{
	if (table->fields.count < needed || table->count > columns)
		line_fail(table->lines, "%zu field%s, but the header has %zu", table->count,
			  table->count == 1 ? "" : "s", columns);
}
