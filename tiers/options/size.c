#include "tiers/options/options.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <strings.h>

/* Returns the unit's power of two, or -1. */
static int unit_shift(const char *unit)
{
	static const char prefixes[] = "kmgtp";
	if (!*unit || strcasecmp(unit, "b") == 0)
		return 0;
	const char *prefix = strchr(prefixes, tolower((unsigned char)*unit));
	unit++;
	unit += tolower((unsigned char)*unit) == 'i';
	if (!prefix || (*unit && strcasecmp(unit, "b") != 0))
		return -1;
	return 10 * (int)(prefix - prefixes + 1);
}

int size_parse(const char *text, uint64_t *bytes)
{
	static const char digits[] = "0123456789";
	size_t whole_digits = strspn(text, digits);
	const char *fraction = text + whole_digits + (text[whole_digits] == '.');
	size_t fraction_digits = strspn(fraction, digits);
	const char *unit = fraction + fraction_digits;
	int shift = unit_shift(unit + (unit[0] == ' ' && unit[1]));
	if (whole_digits + fraction_digits == 0 || shift < 0 || (fraction_digits && shift == 0))
		return -EINVAL;

	uint64_t whole = 0;
	for (size_t i = 0; i < whole_digits; i++)
		if (__builtin_mul_overflow(whole, 10, &whole) ||
		    __builtin_add_overflow(whole, text[i] - '0', &whole))
			return -ERANGE;
	if (whole > (uint64_t)INT64_MAX >> shift)
		return -ERANGE;

	uint64_t part = 0;
	while (fraction_digits--)
		part = (part + ((uint64_t)(fraction[fraction_digits] - '0') << shift)) / 10;
	*bytes = (whole << shift) + part;
	return 0;
}

bool size_is_doubtful(const char *name, uint64_t bytes, struct error *doubt)
{
	if (bytes == 0 || bytes >= MIB)
		return false;
	error_format(doubt,
		     "%s is only %" PRIu64 " byte%s, too little to be of use; "
		     "sizes take a unit, as in %s=512M or %s=4G",
		     name, bytes, bytes == 1 ? "" : "s", name, name);
	return true;
}
