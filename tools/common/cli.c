#include "tools/common/cli.h"

#include <errno.h>
#include <limits.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

enum { LINE_BYTES = 3 * PATH_MAX, HELP_COLUMNS = 79 };

void cli_escape(const char *text, char *escaped, size_t capacity)
{
	size_t used = 0;
	for (; *text && used + sizeof "\\x00" <= capacity; text++) {
		unsigned char byte = (unsigned char)*text;
		if (byte < ' ' || byte == 0x7f)
			used += (size_t)sprintf(escaped + used, "\\x%02x", byte);
		else
			escaped[used++] = *text;
	}
	escaped[used] = '\0';
}

PRINTF_LIKE(3, 0)
static void print_line(FILE *stream, bool named, const char *format, va_list arguments)
{
	char text[LINE_BYTES], escaped[LINE_BYTES];
	vsnprintf(text, sizeof text, format, arguments);
	cli_escape(text, escaped, sizeof escaped);
	if (named)
		fprintf(stream, "%s: %s\n", program_invocation_short_name, escaped);
	else
		fprintf(stream, "%s\n", escaped);
}

#define PRINT_ARGUMENTS(stream, named) \
	do { \
		va_list arguments; \
		va_start(arguments, format); \
		print_line(stream, named, format, arguments); \
		va_end(arguments); \
	} while (0)

void cli_line(FILE *stream, const char *format, ...)
{
	PRINT_ARGUMENTS(stream, false);
}

void cli_paragraph(unsigned indent, const char *text)
{
	while (*text) {
		size_t length = strlen(text), room = HELP_COLUMNS - indent;
		const char *space = length > room ? memrchr(text, ' ', room + 1) : NULL;
		if (space)
			length = (size_t)(space - text);
		printf("%*s%.*s\n", (int)indent, "", (int)length, text);
		text += length + (space != NULL);
	}
}

void cli_warn(const char *format, ...)
{
	PRINT_ARGUMENTS(stderr, true);
}

void cli_fail(int status, const char *format, ...)
{
	PRINT_ARGUMENTS(stderr, true);
	exit(status);
}

void cli_misuse(int status, const char *format, ...)
{
	PRINT_ARGUMENTS(stderr, true);
	fprintf(stderr, "Try '%s --help'.\n", program_invocation_short_name);
	exit(status);
}

void cli_bad_option(int status, int answer, char **argv)
{
	if (answer == ':')
		cli_misuse(status, "%s needs a value", argv[optind - 1]);
	if (optopt && strncmp(argv[optind - 1], "--", 2) != 0)
		cli_misuse(status, "unknown flag '-%c'", optopt);
	cli_misuse(status, "unknown flag '%s'", argv[optind - 1]);
}

void cli_version(const char *command)
{
	printf("%s %s\n", command, NVTIERFS_VERSION);
	exit(cli_finish(EXIT_SUCCESS, EXIT_FAILURE));
}

int cli_finish(int status, int failure)
{
	if (fflush(stdout) == 0 && !ferror(stdout))
		return status;
	cli_warn("cannot write to standard output: %s", strerror(errno));
	return failure;
}

/* Returns the unit's length in seconds, or 0. */
static double unit_seconds(const char *unit)
{
	static const struct {
		const char *name;
		double seconds;
	} units[] = {{"", 1},	{"ms", 0.001}, {"s", 1},    {"sec", 1},
		     {"m", 60}, {"min", 60},   {"h", 3600}, {"d", 86400}};
	for (size_t i = 0; i < COUNT_OF(units); i++)
		if (strcasecmp(unit, units[i].name) == 0)
			return units[i].seconds;
	return 0;
}

bool cli_parse_duration(const char *text, uint64_t *ns)
{
	const char *unit = text + strspn(text, "0123456789.");
	char *end = NULL;
	double seconds = strtod(text, &end) * unit_seconds(unit + (unit[0] == ' ' && unit[1]));
	if (end != unit || seconds < 0.001 || seconds > 1e9)
		return false;
	*ns = (uint64_t)(seconds * (double)SECOND);
	return true;
}

uint64_t cli_duration(int status, const char *name, const char *text)
{
	uint64_t ns = 0;
	if (!cli_parse_duration(text, &ns))
		cli_misuse(status,
			   "%s is a time from 1ms to 30 years, such as 5 (seconds), 500ms, 10m, 2h "
			   "or 1d, not '%s'",
			   name, text);
	return ns;
}

/* Three figures at most; whole numbers of the first unit stay whole. */
static struct words scale(double value, double base, const char *const *units, size_t count)
{
	size_t unit = 0;
	for (; value >= 999.5 && unit + 1 < count; unit++)
		value /= base;
	struct words words;
	snprintf(words.text, sizeof words.text, "%.*f%s", unit && value < 99.95, value,
		 units[unit]);
	return words;
}

struct words human_bytes(double bytes)
{
	static const char *const units[] = {" B", " KiB", " MiB", " GiB", " TiB", " PiB", " EiB"};
	return scale(bytes, 1024, units, COUNT_OF(units));
}

struct words human_count(double count)
{
	static const char *const units[] = {"", "k", "M", "G", "T", "P"};
	return scale(count, 1000, units, COUNT_OF(units));
}

struct words human_duration(uint64_t ns)
{
	static const char *const seconds[] = {" ns", " us", " ms", " s"};
	if (ns < 120 * SECOND)
		return scale((double)ns, 1000, seconds, COUNT_OF(seconds));
	struct words words;
	double minutes = (double)ns / (double)(60 * SECOND);
	if (minutes < 120)
		snprintf(words.text, sizeof words.text, "%.0f min", minutes);
	else if (minutes < 48 * 60)
		snprintf(words.text, sizeof words.text, "%.1f h", minutes / 60);
	else
		snprintf(words.text, sizeof words.text, "%.1f days", minutes / (24 * 60));
	return words;
}

struct words human_share(double part, double whole)
{
	struct words words = {"-"};
	if (whole > 0)
		snprintf(words.text, sizeof words.text, "%.1f%%", 100 * part / whole);
	return words;
}
