/* The lines of a text file, whatever its encoding's mark and its line endings. Errors exit. */
#pragma once

#include "meta/util/base.h"

struct lines;

/* "-" is standard input. */
struct lines *lines_open(const char *path);
void lines_close(struct lines *lines);
/* In UTF-8, and the caller's to change until the next call. NULL at the end. */
char *lines_next(struct lines *lines);
uint64_t lines_number(const struct lines *lines);
/* Makes line `number` the next. Lines are kept for this, even from a pipe, until lines_stream. */
void lines_seek(struct lines *lines, uint64_t number);
/* The same for the last time. */
void lines_stream(struct lines *lines, uint64_t number);
/* Tells the user how the file is being read. */
void lines_note(struct lines *lines, const char *format, ...) PRINTF_LIKE(2, 3);
/* Names the file and, unless `number` is 0, the line. */
_Noreturn void lines_fail(struct lines *lines, uint64_t number, const char *format, ...)
	PRINTF_LIKE(3, 4);
#define line_fail(lines, ...) lines_fail(lines, lines_number(lines), __VA_ARGS__)
