#include "tools/advise/input/trace/requests.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "meta/format.h"
#include "meta/util/mix.h"
#include "tools/advise/input/names.h"

#define MAX_REQUEST_BYTES (4 * GIB)

void sink_take(struct sink *sink, const struct trace_request *request)
{
	if (request->operation == OPERATION_OTHER || !request->bytes) {
		sink->totals.ignored++;
		return;
	}
	bool is_write = request->operation == OPERATION_WRITE;
	uint64_t first = request->origin + (uint64_t)(request->offset / PAGE_BYTES);
	uint64_t span = (uint64_t)(request->offset % PAGE_BYTES) + request->bytes;
	for (uint64_t i = 0; i * PAGE_BYTES < span; i++) {
		sink->totals.reads += !is_write;
		sink->totals.writes += is_write;
		sink->handler(sink->context, first + i, is_write);
	}
}

uint64_t origin_within(uint64_t origin, enum space space, const char *name)
{
	uint64_t number = 0;
	if (parse_whole(name, &number))
		return mix(mix(origin + space) + number);
	do
		origin = mix(origin + (unsigned char)*name);
	while (*name++);
	return origin;
}

/* A flush first, perhaps; the operation; then FUA, read-ahead, barrier, sync and the like. */
static bool parse_rwbs(const char *text, enum operation *operation)
{
	static const char operations[] = "RWDNFrwdnf";
	text += toupper((unsigned char)text[0]) == 'F' && text[1] && strchr(operations, text[1]);
	if (!*text || !strchr(operations, *text) || text[1 + strspn(text + 1, "FABSMEUfabsmeu")])
		return false;
	int letter = toupper((unsigned char)*text);
	*operation = letter == 'R'   ? OPERATION_READ
		     : letter == 'W' ? OPERATION_WRITE
				     : OPERATION_OTHER;
	return true;
}

bool parse_operation(const char *text, enum operation *operation)
{
	static const char *const names[] = {
		[OPERATION_READ] = "r 28 read rd 8 08 a8 88 get pread pread64 readahead diskread",
		[OPERATION_WRITE] = "w 2a write wr a 0a aa 8a put set pwrite pwrite64 diskwrite",
		[OPERATION_OTHER] = ("t discard trim unmap flush sync fsync datasync fdatasync "
				     "open close delete 35 91 42"),
	};
	const char *word = strncasecmp(text, "0x", 2) == 0 ? text + 2 : text;
	for (*operation = 0; *operation < COUNT_OF(names); (*operation)++)
		if (is_named(word, names[*operation]))
			return true;
	return parse_rwbs(text, operation);
}

bool parse_whole(const char *text, uint64_t *value)
{
	text += *text == '+';
	if (!isdigit((unsigned char)*text))
		return false;
	char *end = NULL;
	errno = 0;
	*value = strtoull(text, &end, text[1] == 'x' || text[1] == 'X' ? 16 : 10);
	if ((*end == '.' || *end == ',') && end[1] == '0')
		end += 2 + (end[2] == '0');
	return !errno && !*end;
}

uint64_t require_whole(struct lines *lines, const char *text, const char *what)
{
	uint64_t value = 0;
	if (!parse_whole(text, &value))
		line_fail(
			lines,
			"'%.40s' is not %s: write a whole number from 0 to 2^64-1 in plain digits",
			text, what);
	return value;
}

enum operation require_operation(struct lines *lines, const char *text)
{
	enum operation operation;
	if (!parse_operation(text, &operation))
		line_fail(lines, "'%.40s' is not an operation: write R or W", text);
	return operation;
}

uint64_t require_request_size(struct lines *lines, unsigned __int128 bytes)
{
	if (bytes > MAX_REQUEST_BYTES)
		line_fail(lines, "a request of more than 4 GiB; check the column's unit");
	return (uint64_t)bytes;
}
