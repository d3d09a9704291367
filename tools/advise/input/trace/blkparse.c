/*
 * An event is a line of device, CPU, sequence number, time, process, action and RWBS, then:
 *
 *   2048 + 8 [name]           sectors; a time in parentheses may come before the name
 *   [name], 2048 [0]          no sectors, as for a flush
 *   36 (12 00 ..) [name]      a command passed through to the drive
 *   2048 + 8 <- (8,1) 0       action A: remapped from there
 *   2048 / 2304 [name]        action X: split there
 */
#include "tools/advise/input/trace/blkparse.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "tools/advise/input/names.h"
#include "tools/advise/input/trace/events.h"

/* clang-format off */
enum word {
	WORD_DEVICE, WORD_CPU, WORD_SEQUENCE, WORD_TIME, WORD_PROCESS, WORD_ACTION, WORD_RWBS,
	WORD_SECTOR, WORD_SIGN, WORD_COUNT, WORD_ARROW, WORD_SOURCE, WORD_SOURCE_SECTOR, WORDS
};
/* clang-format on */

static const char blanks[] = " \t", digits[] = "0123456789";

/* What follows MAJOR,MINOR at the start of the line, or NULL. */
static const char *after_device(const char *line)
{
	line += strspn(line, blanks);
	size_t major = strspn(line, digits);
	size_t minor = major && line[major] == ',' ? strspn(line + major + 1, digits) : 0;
	return minor ? line + major + 1 + minor : NULL;
}

static bool is_input_notice(const char *line)
{
	return take_word(&line, "input") && take_word(&line, "file") &&
	       mentions(line, ".blktrace.");
}

bool starts_blkparse(const char *line)
{
	const char *rest = after_device(line);
	char action[4];
	return is_input_notice(line) ||
	       (rest && isblank((unsigned char)*rest) &&
		sscanf(rest, " %*[0-9] %*[-0-9] %*[0-9].%*[0-9] %*[0-9] %3s", action) == 1 &&
		is_block_action(action));
}

/* Statistics come under "CPU0 (8,0):", "Total (sda):" or, with -s, "name (1234)". */
static bool starts_summary(const char *line)
{
	const char *close = strrchr(line, ')');
	return close && strchr(line, '(') &&
	       (close[1] == ':' || !close[1 + strspn(close + 1, blanks)]);
}

static unsigned __int128 sector_bytes(struct lines *lines, const char *text, const char *what)
{
	return (unsigned __int128)require_whole(lines, text, what) * SECTOR_BYTES;
}

static void take_remap(struct lines *lines, struct events *events, char *words[WORDS],
		       const struct trace_request *to)
{
	char *source = words[WORD_SOURCE] + (*words[WORD_SOURCE] == '(');
	source[strcspn(source, ")")] = '\0';
	struct trace_request from = {
		.origin = origin_within(0, SPACE_DEVICE, source),
		.offset = sector_bytes(lines, words[WORD_SOURCE_SECTOR], "a sector")};
	events_remap(events, &from, to);
}

static void take_event(struct lines *lines, struct events *events, char *line)
{
	bool has_name = strchr(line, '[');
	char *words[WORDS], *end = line + strlen(line), *state = NULL;
	for (enum word word = 0; word < WORDS; word++) {
		char *text = strtok_r(word ? NULL : line, blanks, &state);
		words[word] = text ? text : end;
	}
	const char *action = words[WORD_ACTION];
	if (!is_block_action(action))
		line_fail(lines, "'%.40s' is not an action of blkparse's default output", action);
	int letter = toupper((unsigned char)*action);
	if (!strchr("QDCIRAX", letter))
		return;
	if (letter != 'A' && !has_name)
		line_fail(lines, "the event is cut short, or not in blkparse's default format");

	struct trace_request request = {.operation = require_operation(lines, words[WORD_RWBS]),
					.origin =
						origin_within(0, SPACE_DEVICE, words[WORD_DEVICE])};
	if (strcmp(words[WORD_SIGN], "+") == 0) {
		request.offset = sector_bytes(lines, words[WORD_SECTOR], "a sector");
		unsigned __int128 bytes =
			sector_bytes(lines, words[WORD_COUNT], "a count of sectors");
		request.bytes = request.operation == OPERATION_OTHER
					? (uint64_t)bytes
					: require_request_size(lines, bytes);
	}
	if (letter == 'A')
		take_remap(lines, events, words, &request);
	else if (letter == 'X')
		events_split(events, request.origin,
			     sector_bytes(lines, words[WORD_COUNT], "a sector"));
	else
		events_add(events, action, &request);
}

void read_blkparse(struct lines *lines, struct sink *sink)
{
	lines_note(lines, "reading blkparse's output, in 512-byte sectors");
	struct events *events = events_start(sink);
	bool in_summary = false;
	for (char *line; (line = lines_next(lines));) {
		line += strspn(line, blanks);
		if (after_device(line)) {
			in_summary = false;
			take_event(lines, events, line);
		} else if (starts_summary(line)) {
			in_summary = true;
		} else if (*line && !strchr("#\x1a", *line) && !in_summary &&
			   !is_input_notice(line)) {
			line_fail(lines, "'%.40s' is not an event of blkparse's default output",
				  line);
		}
	}
	events_finish(events, lines);
}
