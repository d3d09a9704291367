#include "tools/advise/input/table.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

struct table table_open(const char *path)
{
	return (struct table){.lines = lines_open(path)};
}

void table_close(struct table *table)
{
	lines_close(table->lines);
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
				line_fail(table->lines, "a quotation mark is not closed");
			*to++ = *from;
		}
	}
	char *end = to;
	while (*from && *from != separator) {
		size_t blank = blank_length(from, separator);
		if (blank && separator == ' ')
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

bool table_next(struct table *table)
{
	for (char *line; (line = lines_next(table->lines));) {
		if (*skip_blanks(line, 0) == '#')
			continue;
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

bool is_named(const char *text, const char *names)
{
	char word[32];
	size_t length = 0;
	for (; *text && length < sizeof word; text++)
		if (isalnum((unsigned char)*text))
			word[length++] = (char)tolower((unsigned char)*text);
	while (*names) {
		size_t name_length = strcspn(names, " ");
		if (name_length == length && memcmp(names, word, length) == 0)
			return true;
		names += name_length + (names[name_length] == ' ');
	}
	return false;
}
