#include "meta/util/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void error_format(struct error *error, const char *format, ...)
{
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(error->text, sizeof error->text, format, arguments);
	va_end(arguments);
}

void error_format_errno(struct error *error, int code, const char *format, ...)
{
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(error->text, sizeof error->text, format, arguments);
	va_end(arguments);

	char reason[128];
	size_t used = strlen(error->text);
	snprintf(error->text + used, sizeof error->text - used, ": %s",
		 strerror_r(-code, reason, sizeof reason));
}
