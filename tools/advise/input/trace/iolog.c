/*
 * A line is "FILE ACTION" or "FILE ACTION OFFSET LENGTH", in bytes; version 3 puts a time first.
 * fio does not quote the blanks in a file's name, so lines are taken apart from the right.
 */
#include "tools/advise/input/trace/iolog.h"

#include <ctype.h>
#include <string.h>

#include "tools/advise/input/names.h"

static const char blanks[] = " \t\x1a";

/* 0 if the line is not "fio version N iolog". */
static unsigned version_of(const char *line)
{
	line += strspn(line, blanks);
	if (!take_word(&line, "fio") || !take_word(&line, "version") ||
	    !isdigit((unsigned char)*line))
		return 0;
	unsigned version = (unsigned)(*line++ - '0');
	return is_named(line, "iolog") ? version : 0;
}

bool starts_iolog(const char *line)
{
	return version_of(line);
}

static void trim_end(char *text)
{
	size_t length = strlen(text);
	while (length && strchr(blanks, text[length - 1]))
		text[--length] = '\0';
}

/* Returns "" and leaves `text` alone if it is a single word. */
static const char *cut_last_word(char *text)
{
	char *word = text + strlen(text);
	while (word > text && !strchr(blanks, word[-1]))
		word--;
	if (word == text)
		return "";
	word[-1] = '\0';
	trim_end(text);
	return word;
}

static char *skip_time(struct lines *lines, char *line)
{
	size_t digits = strspn(line, "0123456789"), gap = strspn(line + digits, blanks);
	if (!digits || !gap)
		line_fail(lines, "'%.40s' does not start with a time, as version 3 must", line);
	return line + digits + gap;
}

static void take_entry(struct lines *lines, struct sink *sink, char *file)
{
	const char *length = cut_last_word(file);
	if (is_named(length, "add open close unlink"))
		return;
	const char *offset = cut_last_word(file), *action = cut_last_word(file);
	if (!*action)
		line_fail(lines, "expected FILE add, open or close, or FILE ACTION OFFSET LENGTH");
	if (is_named(action, "wait"))
		return;
	struct trace_request request = {.operation = OPERATION_OTHER};
	if (is_named(action, "read write"))
		request = (struct trace_request){
			is_named(action, "read") ? OPERATION_READ : OPERATION_WRITE,
			origin_within(0, SPACE_FILE, file),
			require_whole(lines, offset, "an offset"),
			require_request_size(lines, require_whole(lines, length, "a length"))};
	else if (!is_named(action, "sync datasync syncfilerange syncfs trim"))
		line_fail(lines, "'%.40s' is not read, write, sync, datasync, trim or wait",
			  action);
	sink_take(sink, &request);
}

void read_iolog(struct lines *lines, struct sink *sink)
{
	unsigned version = 0;
	for (char *line; (line = lines_next(lines));) {
		line += strspn(line, blanks);
		trim_end(line);
		/* fio appends each run to the log, header and all. */
		unsigned declared = version_of(line);
		if (declared && declared != 2 && declared != 3)
			line_fail(lines, "fio's iolog of version %u is not known; 2 and 3 are",
				  declared);
		if (declared && declared != version)
			lines_note(lines, "reading fio's iolog of version %u, in bytes", declared);
		bool is_comment = *line == '#' && (version == 3 || strchr(blanks, line[1]));
		if (declared)
			version = declared;
		else if (*line && !is_comment)
			take_entry(lines, sink, version == 3 ? skip_time(lines, line) : line);
	}
}
