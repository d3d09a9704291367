#include "tests/mix/report.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "tests/mix/settings.h"

struct activity *activity;

void announce(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(activity->operation, sizeof(activity->operation), format, arguments);
	va_end(arguments);
	activity->operations++;
	activity->heartbeats++;
}

void report(const struct activity *of, enum fault fault, const char *finding)
{
	static const char *const kinds[] = {
		[COHERENCE] = "coherence", [DURABILITY] = "durability",
		[LISTING] = "listing",	   [ATTRIBUTES] = "attributes",
		[HANG] = "hang",	   [CALL_FAILED] = "error",
	};

	fprintf(stderr, "FAIL: %s: seed %" PRIu64 ", worker %u, operation %" PRIu64 " (%s): %s\n",
		kinds[fault], settings.seed, of->worker, atomic_load(&of->operations),
		of->operation, finding);
}

void fail(enum fault fault, const char *format, ...)
{
	char finding[400];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(finding, sizeof(finding), format, arguments);
	va_end(arguments);
	report(activity, fault, finding);
	_exit(1);
}

long must(long result, const char *call)
{
	if (result < 0)
		fail(CALL_FAILED, "%s: %s", call, strerror(errno));
	return result;
}
