#include "tools/advise/input/prices/figures.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "tools/advise/input/names.h"

static const char size_prefixes[] = "KMGTP";

/* Returns the unit that follows the number, or NULL. "1,500" is refused: it reads two ways. */
static const char *take_decimal(const char *text, double *value)
{
	char number[32];
	text += *text == '+';
	size_t length = strspn(text, "0123456789.,");
	if (length && (text[length] == 'e' || text[length] == 'E'))
		length += 1 + strspn(text + length + 1, "+-0123456789");
	if (!length || length >= sizeof number)
		return NULL;
	snprintf(number, sizeof number, "%.*s", (int)length, text);
	char *comma = strchr(number, ','), *end = NULL;
	if (comma && (strlen(comma + 1) != 3 || number[0] == '0'))
		*comma = '.';
	*value = strtod(number, &end);
	if (*end || *value > 1e15 || (*value > 0 && *value < 1e-9))
		return NULL;
	text += length;
	/* Spreadsheets set a unit off with a no-break space. */
	return text + (strncmp(text, "\xc2\xa0", 2) == 0 ? 2 : *text == ' ');
}

bool parse_dollars(const char *text, double *dollars)
{
	const char *unit = take_decimal(text + strspn(text, "$ "), dollars);
	return unit && (!*unit || strcmp(unit, "$") == 0) && *dollars > 0;
}

static const char *size_name(uint64_t bytes)
{
	static const char *const names[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB"};
	return names[__builtin_ctzll(bytes) / 10];
}

static bool parse_price_unit(const char *text, struct unit *unit)
{
	unit->is_cents = take_word(&text, "cent cents ¢");
	if (take_word(&text, "€ £ \x80 \xa3 eur euro euros gbp"))
		unit->caveat = "is not converted: give every price and the budget in that currency";
	else
		take_word(&text, "$ us$ usd dollar dollars");
	bool needs_size = take_word(&text, "/ per a");
	uint64_t bytes = take_byte_unit(&text);
	unit->is_per_size = bytes;
	if (!bytes && needs_size)
		return false;
	bytes = bytes ? bytes : GIB;
	take_word(&text, "$ usd"); /* as in "Price per GB ($)" */
	unit->scale = (unit->is_cents ? 0.01 : 1) * (double)GIB / (double)bytes;
	snprintf(unit->name, sizeof unit->name, "%s a %s", unit->is_cents ? "cents" : "dollars",
		 size_name(bytes));
	return !*text;
}

static bool parse_time_unit(const char *text, struct unit *unit)
{
	/* Micro is the sign in UTF-8 or Latin-1, or the Greek letter in either case. */
	static const struct {
		const char *name, *words;
		double ns;
	} units[] = {
		{"ns", "ns nsec nanosecond nanoseconds", 1},
		{"us", "us usec µs µsec \xb5s μs Μs microsecond microseconds", 1e3},
		{"ms", "ms msec millisecond milliseconds", 1e6},
		{"s", "s sec second seconds", 1e9},
	};
	for (size_t i = 0; i < COUNT_OF(units); i++) {
		const char *rest = text;
		if (take_word(&rest, units[i].words) && !*rest) {
			unit->scale = units[i].ns;
			snprintf(unit->name, sizeof unit->name, "%s", units[i].name);
			return true;
		}
	}
	return !*text;
}

/* Bytes are binary, as everywhere here. Bits are decimal, as links are sold. */
static bool parse_rate_unit(const char *text, struct unit *unit)
{
	if (!*text)
		return true;
	const char *prefix = strchr(size_prefixes, toupper((unsigned char)*text));
	int power = prefix ? (int)(prefix - size_prefixes) + 1 : 0;
	bool has_capital = prefix && isupper((unsigned char)*text);
	text += prefix != NULL;
	bool is_binary = prefix && take_word(&text, "i");
	bool is_bits = take_word(&text, "bit bits");
	if (!is_bits && !take_word(&text, "byte bytes")) {
		if (strcmp(text, "BPS") == 0 || (!prefix && toupper((unsigned char)*text) != 'B'))
			return false;
		is_bits = *text == 'b' && (has_capital || strcasecmp(text, "bps") == 0);
		if (*text == 'b' && !is_bits && !is_binary)
			unit->caveat = "is taken for bytes; write bit for bits";
		take_word(&text, "b");
	}
	take_word(&text, "/ p per");
	take_word(&text, "s sec second");
	if (is_bits) {
		unit->caveat = "is taken for bits, eight to a byte";
		unit->scale = pow(is_binary ? 1024 : 1000, power) / 8;
		snprintf(unit->name, sizeof unit->name, "%.*s%sbit/s", prefix != NULL,
			 prefix ? prefix : "", is_binary ? "i" : "");
	} else {
		unit->scale = pow(1024, power);
		snprintf(unit->name, sizeof unit->name, "%s/s", size_name((uint64_t)unit->scale));
	}
	return !*text;
}

bool parse_unit(enum property property, const char *text, struct unit *unit)
{
	*unit = (struct unit){0};
	return property == PRICE       ? parse_price_unit(text, unit)
	       : property == BANDWIDTH ? parse_rate_unit(text, unit)
				       : parse_time_unit(text, unit);
}

bool parse_figure(enum property property, const char *text, struct unit *unit, double *value)
{
	bool says_dollars = property == PRICE && strchr(text, '$');
	const char *suffix = take_decimal(text + (says_dollars ? strspn(text, "$ ") : 0), value);
	struct unit own;
	if (!suffix || !parse_unit(property, suffix, &own))
		return false;
	if (property == PRICE && !own.is_per_size && unit->scale > 0) {
		/* "$80" under "Price ($/TB)" is for a TB, but under cents it is a contradiction. */
		bool says_currency = says_dollars || *suffix;
		if (says_currency && own.is_cents != unit->is_cents)
			return false;
		unit->caveat = own.caveat;
	} else if (own.scale > 0) {
		*unit = own;
	}
	*value *= unit->scale;
	return unit->scale > 0 &&
	       (*value > 0 || property == READ_LATENCY || property == WRITE_LATENCY);
}

const char *figure_syntax(enum property property)
{
	static const char *const syntax[PROPERTIES] = {
		[PRICE] = "a price in dollars a GiB above 0, such as 0.25 or $80/TB",
		[READ_LATENCY] = "a latency with its unit, such as 300ns, 25us or 8ms",
		[WRITE_LATENCY] = "a latency with its unit, such as 1us or 8ms",
		[BANDWIDTH] = "a bandwidth with its unit, such as 500M, 2GB/s or 6Gbit/s",
	};
	return syntax[property];
}
