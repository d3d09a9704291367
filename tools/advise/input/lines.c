#include "tools/advise/input/lines.h"

#include <errno.h>
#include <iconv.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "meta/util/array.h"
#include "tools/common/cli.h"
#include "tools/common/meter.h"

enum { BUFFER_BYTES = 64 * KIB, MAX_LINE_BYTES = 64 * MIB };

struct lines {
	const char *name;
	FILE *file;
	struct meter meter;
	uint64_t bytes_read, file_bytes, number;
	const char *encoding; /* NULL: the bytes are taken as they are */
	iconv_t converter;
	char raw[BUFFER_BYTES], converted[2 * BUFFER_BYTES];
	size_t raw_length;	/* not yet passed on */
	const char *next, *end; /* text that is in no line yet */
	bool after_return;
	char *line;
	size_t capacity;
	ARRAY_OF(char *) kept; /* the first lines */
	bool is_streaming;
};

void lines_fail(struct lines *lines, uint64_t number, const char *format, ...)
{
	char text[512];
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(text, sizeof text, format, arguments);
	va_end(arguments);
	meter_clear(&lines->meter);
	if (number)
		cli_fail(EXIT_FAILURE, "%s: line %" PRIu64 ": %s", lines->name, number, text);
	cli_fail(EXIT_FAILURE, "%s: %s", lines->name, text);
}

void lines_note(struct lines *lines, const char *format, ...)
{
	char text[1024];
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(text, sizeof text, format, arguments);
	va_end(arguments);
	meter_clear(&lines->meter);
	cli_warn("%s: %s", lines->name, text);
}

static void read_raw(struct lines *lines)
{
	size_t got = fread(lines->raw + lines->raw_length, 1, BUFFER_BYTES - lines->raw_length,
			   lines->file);
	if (ferror(lines->file))
		lines_fail(lines, 0, "cannot read it: %s", strerror(errno));
	lines->raw_length += got;
	lines->bytes_read += got;
	meter_step(&lines->meter, lines->bytes_read, lines->file_bytes);
}

static bool starts_with(const struct lines *lines, const char *mark, size_t length)
{
	return lines->raw_length >= length && memcmp(lines->raw, mark, length) == 0;
}

static void refuse_binary(struct lines *lines)
{
	static const struct {
		const char *mark, *command;
	} formats[] = {{"\x1f\x8b", "zcat"},
		       {"\x28\xb5\x2f\xfd", "zstdcat"},
		       {"\xfd\x37zXZ", "xzcat"},
		       {"BZh", "bzcat"},
		       {"PK\x03\x04", "unzip -p"}};
	for (size_t i = 0; i < COUNT_OF(formats); i++)
		if (starts_with(lines, formats[i].mark, strlen(formats[i].mark)))
			lines_fail(lines, 0, "it is compressed; pipe it from %s and give - for it",
				   formats[i].command);
	if (starts_with(lines, "\x07tae", 4) || starts_with(lines, "eat\x07", 4))
		lines_fail(lines, 0,
			   "it is blktrace's binary; pipe it from blkparse -i and give - for it");
}

static const char *wide_encoding(const struct lines *lines)
{
	if (starts_with(lines, "\xff\xfe\0\0", 4))
		return "UTF-32LE";
	if (starts_with(lines, "\0\0\xfe\xff", 4))
		return "UTF-32BE";
	/* Without a mark, ASCII in UTF-16 shows by its zeros. */
	const char *raw = lines->raw;
	if (starts_with(lines, "\xff\xfe", 2) || (raw[0] && !raw[1] && raw[2] && !raw[3]))
		return "UTF-16LE";
	if (starts_with(lines, "\xfe\xff", 2) || (!raw[0] && raw[1] && !raw[2] && raw[3]))
		return "UTF-16BE";
	return NULL;
}

struct lines *lines_open(const char *path)
{
	struct lines *lines = must_calloc(1, sizeof *lines);
	bool piped = strcmp(path, "-") == 0;
	lines->name = piped ? "standard input" : path;
	lines->meter = meter_start("reading");
	lines->file = piped ? stdin : fopen(path, "re");
	if (!lines->file)
		lines_fail(lines, 0, "cannot open it: %s", strerror(errno));
	struct stat status;
	if (fstat(fileno(lines->file), &status) == 0 && S_ISREG(status.st_mode))
		lines->file_bytes = (uint64_t)status.st_size;
	lines->capacity = 256;
	lines->line = must_calloc(lines->capacity, 1);

	read_raw(lines);
	refuse_binary(lines);
	lines->encoding = wide_encoding(lines);
	if (lines->encoding) {
		lines->converter = iconv_open("UTF-8", lines->encoding);
		if ((intptr_t)lines->converter == -1)
			lines_fail(lines, 0, "cannot read %s; save it as UTF-8", lines->encoding);
	}
	return lines;
}

void lines_close(struct lines *lines)
{
	meter_clear(&lines->meter);
	if (lines->encoding)
		iconv_close(lines->converter);
	if (lines->file != stdin)
		fclose(lines->file);
	for (size_t i = 0; i < lines->kept.count; i++)
		free(lines->kept.items[i]);
	array_free(&lines->kept);
	free(lines->line);
	free(lines);
}

static bool refill(struct lines *lines)
{
	read_raw(lines);
	if (!lines->raw_length)
		return false;
	if (!lines->encoding) {
		lines->next = lines->raw;
		lines->end = lines->raw + lines->raw_length;
		lines->raw_length = 0;
		return true;
	}
	char *from = lines->raw, *to = lines->converted;
	size_t room = sizeof lines->converted;
	/* What it stops at waits for the next call, so that an error names the right line. */
	iconv(lines->converter, &from, &lines->raw_length, &to, &room);
	if (to == lines->converted)
		line_fail(lines, "this is not valid %s", lines->encoding);
	memmove(lines->raw, from, lines->raw_length);
	lines->next = lines->converted;
	lines->end = to;
	return true;
}

static void grow_line(struct lines *lines)
{
	if (lines->capacity >= MAX_LINE_BYTES)
		line_fail(lines, "the line is longer than %s", human_bytes(MAX_LINE_BYTES).text);
	lines->capacity *= 2;
	lines->line = must_realloc(lines->line, lines->capacity);
}

static char *read_line(struct lines *lines)
{
	size_t length = 0;
	for (;;) {
		if (lines->next == lines->end && !refill(lines)) {
			if (!length)
				return NULL;
			break;
		}
		char byte = *lines->next++;
		bool rest_of_ending = lines->after_return && byte == '\n';
		lines->after_return = byte == '\r';
		if (rest_of_ending)
			continue;
		if (byte == '\n' || byte == '\r')
			break;
		if (!byte)
			line_fail(lines, "a NUL byte: this is not text");
		if (length + 1 == lines->capacity)
			grow_line(lines);
		lines->line[length++] = byte;
	}
	lines->line[length] = '\0';
	/* On any line, since files get joined. */
	static const char byte_order_mark[] = "\xef\xbb\xbf";
	char *line = lines->line;
	while (strncmp(line, byte_order_mark, sizeof byte_order_mark - 1) == 0)
		line += sizeof byte_order_mark - 1;
	return line;
}

char *lines_next(struct lines *lines)
{
	if (lines->number++ < lines->kept.count) {
		const char *kept = lines->kept.items[lines->number - 1];
		return memcpy(lines->line, kept, strlen(kept) + 1);
	}
	char *line = read_line(lines);
	if (line && !lines->is_streaming) {
		size_t bytes = strlen(line) + 1;
		array_add(&lines->kept, memcpy(must_calloc(bytes, 1), line, bytes));
	}
	return line;
}

void lines_seek(struct lines *lines, uint64_t number)
{
	lines->number = MIN(number - 1, lines->kept.count);
}

void lines_stream(struct lines *lines, uint64_t number)
{
	lines_seek(lines, number);
	lines->is_streaming = true;
}

uint64_t lines_number(const struct lines *lines)
{
	return lines->number;
}
