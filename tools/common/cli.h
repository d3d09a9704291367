/* What every command does alike: errors, --version, and text for people. */
#pragma once

#include <stdio.h>

#include "meta/util/error.h"

/* Control characters in names become \xNN, so that they cannot forge lines or drive a terminal. */
void cli_escape(const char *text, char *escaped, size_t capacity);
/* One line, escaped. */
void cli_line(FILE *stream, const char *format, ...) PRINTF_LIKE(2, 3);
/* Help on standard output, wrapped to fit a terminal. */
void cli_paragraph(unsigned indent, const char *text);
/* One line on standard error, after the command's name. */
void cli_warn(const char *format, ...) PRINTF_LIKE(1, 2);
_Noreturn void cli_fail(int status, const char *format, ...) PRINTF_LIKE(2, 3);
/* The same, pointing to --help. */
_Noreturn void cli_misuse(int status, const char *format, ...) PRINTF_LIKE(2, 3);
/* For getopt's '?' and, if its option string starts with one, ':'. */
_Noreturn void cli_bad_option(int status, int answer, char **argv);
_Noreturn void cli_version(const char *command);
/* Flushes standard output. Returns `status`, or `failure` after saying that output was lost. */
int cli_finish(int status, int failure);

/* A millisecond or more: seconds such as 5 or 0.5, or with a unit, such as 500ms, 10m, 2h or 1d. */
MUST_CHECK bool cli_parse_duration(const char *text, uint64_t *ns);
/* The same for the operand `name`, exiting with `status` if it is not one. */
uint64_t cli_duration(int status, const char *name, const char *text);

struct words {
	char text[32];
};
struct words human_bytes(double bytes);		     /* 1.5 GiB */
struct words human_count(double count);		     /* 12.3k */
struct words human_duration(uint64_t ns);	     /* 27 us, 3.5 h */
struct words human_share(double part, double whole); /* 93.1%; "-" of nothing */
