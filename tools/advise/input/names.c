#include "tools/advise/input/names.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#define FILLER " _-.,:()[]"

static const char *next_name(const char *names)
{
	names += strcspn(names, " ");
	return names + (*names == ' ');
}

/* What follows the first of `names` at the start of `text`, or NULL. */
static const char *after_name(const char *text, const char *names)
{
	for (; *names && *names != ' '; names++, text++) {
		while (*text && !isalnum((unsigned char)*text))
			text++;
		if (tolower((unsigned char)*text) != *names)
			return NULL;
	}
	return text;
}

static bool has_alphanumeric(const char *text)
{
	while (*text && !isalnum((unsigned char)*text))
		text++;
	return *text;
}

bool is_named(const char *text, const char *names)
{
	for (; *names; names = next_name(names)) {
		const char *rest = after_name(text, names);
		if (rest && !has_alphanumeric(rest))
			return true;
	}
	return false;
}

bool mentions(const char *text, const char *names)
{
	for (; *names; names = next_name(names))
		for (const char *at = text; *at; at++)
			if (strncasecmp(at, names, strcspn(names, " ")) == 0)
				return true;
	return false;
}

bool next_suffix(const char *heading, const char **names, struct suffix *suffix)
{
	const char *rest = NULL;
	for (; **names && !rest; *names = next_name(*names))
		rest = after_name(heading, *names);
	if (!rest)
		return false;
	char opening = rest[strspn(rest, " _")];
	suffix->is_bracketed = opening == '(' || opening == '[';
	rest += strspn(rest, FILLER);
	if (strncasecmp(rest, "in", 2) == 0 && rest[2])
		take_word(&rest, "in");
	size_t length = strlen(rest);
	while (length && strchr(FILLER "*?#", rest[length - 1]))
		length--;
	snprintf(suffix->text, sizeof suffix->text, "%.*s", (int)length, rest);
	return true;
}

bool take_word(const char **text, const char *words)
{
	const char *start = *text + strspn(*text, FILLER);
	size_t longest = 0;
	for (; *words; words = next_name(words)) {
		size_t length = strcspn(words, " ");
		if (length > longest && strncasecmp(start, words, length) == 0)
			longest = length;
	}
	if (longest)
		*text = start + longest + strspn(start + longest, FILLER);
	return longest;
}

uint64_t take_byte_unit(const char **text)
{
	static const char *const units[] = {
		"b byte bytes",
		"k ki kb kib kbyte kbytes kilobyte kilobytes",
		"m mi mb mib mbyte mbytes megabyte megabytes",
		"g gi gb gib gbyte gbytes gigabyte gigabytes",
		"t ti tb tib tbyte tbytes terabyte terabytes",
		"p pi pb pib",
	};
	/* Only a whole word counts, or "blocks" and "pages" would be taken for units. */
	for (size_t i = 0; i < COUNT_OF(units); i++) {
		const char *rest = *text;
		if (take_word(&rest, units[i]) &&
		    !(isalpha((unsigned char)rest[-1]) && isalpha((unsigned char)*rest))) {
			*text = rest;
			return UINT64_C(1) << (10 * i);
		}
	}
	return 0;
}

void listing_add(struct listing *listing, const char *format, ...)
{
	char item[160];
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(item, sizeof item, format, arguments);
	va_end(arguments);
	size_t used = strlen(listing->text), room = sizeof listing->text - used;
	if (strlen(item) + sizeof ", , ..." <= room)
		snprintf(listing->text + used, room, "%s%s", used ? ", " : "", item);
	else if (!strstr(listing->text, ", ..."))
		snprintf(listing->text + used, room, ", ...");
}
