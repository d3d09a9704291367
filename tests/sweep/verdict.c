#include "tests/sweep/verdict.h"

#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { LONGEST_CASE_SECONDS = 120 };

static char trailer[2048];
static size_t trailer_length;
static const char *current_step = "preparing the stores";
static jmp_buf *current_escape;

static void report_death(int number)
{
	static const char words[] = "FAILED: it crashed or hung\n";
	(void)!write(STDOUT_FILENO, words, sizeof words - 1);
	(void)!write(STDOUT_FILENO, trailer, trailer_length);
	signal(number, SIG_DFL);
	raise(number);
}

void verdict_begin(const char *description, const char *replay, jmp_buf *escape)
{
	static const int deaths[] = {SIGABRT, SIGSEGV, SIGFPE, SIGALRM};
	snprintf(trailer, sizeof trailer, "  case: %s\n  replay: %s\n", description, replay);
	trailer_length = strlen(trailer);
	current_escape = escape;
	for (size_t i = 0; i < COUNT_OF(deaths); i++)
		signal(deaths[i], report_death);
	alarm(LONGEST_CASE_SECONDS);
}

void verdict_step(const char *step)
{
	current_step = step;
}

void verdict_fail(const char *format, ...)
{
	va_list arguments;
	va_start(arguments, format);
	printf("FAILED: %s: ", current_step);
	vprintf(format, arguments);
	va_end(arguments);
	printf("\n%s", trailer);
	fflush(stdout);
	if (current_escape)
		longjmp(*current_escape, 1);
	exit(EXIT_FAILURE);
}
