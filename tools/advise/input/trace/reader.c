#include "tools/advise/input/trace/reader.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "meta/format.h"
#include "meta/util/mix.h"
#include "tools/advise/input/table.h"
#include "tools/common/cli.h"

#define MAX_REQUEST_BYTES (4 * GIB)
enum { MAX_TITLE_ROWS = 20 };
enum operation { OPERATION_READ, OPERATION_WRITE, OPERATION_OTHER };

struct reader {
	struct table table;
	struct layout layout;
	access_handler *handler;
	void *context;
	struct trace_totals totals;
};

/* Decimal or 0x. Spreadsheets add ".0" or ".00"; ".000" could be a thousands separator. */
static bool parse_whole(const char *text, uint64_t *value)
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

static uint64_t take_whole(struct reader *reader, const char *text, const char *what)
{
	uint64_t value = 0;
	if (!parse_whole(text, &value))
		line_fail(
			reader->table.lines,
			"'%.40s' is not %s: write a whole number from 0 to 2^64-1 in plain digits",
			text, what);
	return value;
}

static void emit(struct reader *reader, uint64_t block, bool is_write)
{
	reader->totals.reads += !is_write;
	reader->totals.writes += is_write;
	reader->handler(reader->context, block, is_write);
}

static const char *field_of(const struct reader *reader, enum role role)
{
	struct column column = reader->layout.columns[role];
	return column.unit ? reader->table.fields.items[column.index] : NULL;
}

static enum operation take_operation(struct reader *reader)
{
	const char *text = field_of(reader, ROLE_OPERATION);
	if (!text)
		return OPERATION_READ;
	if (strcmp(text, "0") == 0 || strcmp(text, "1") == 0) {
		if (!reader->layout.zero_is_read)
			cli_warn("taking operation 0 for a read and 1 for a write");
		reader->layout.zero_is_read = true;
		return *text == '0' ? OPERATION_READ : OPERATION_WRITE;
	}
	/* The numbers are SCSI operation codes. */
	const char *word = strncasecmp(text, "0x", 2) == 0 ? text + 2 : text;
	if (is_named(word, "r 28 read rd 8 08 a8 88"))
		return OPERATION_READ;
	if (is_named(word, "w 2a write wr a 0a aa 8a"))
		return OPERATION_WRITE;
	if (is_named(word, "d f n t discard trim unmap flush sync fsync 35 91 42"))
		return OPERATION_OTHER;
	/* blktrace's RWBS: a flush first, perhaps; the operation; its flags. */
	const char *letter = text + (text[0] == 'F' && text[1] && strchr("RWDNF", text[1]));
	if (*letter && strchr("RWDNF", *letter) && !letter[1 + strspn(letter + 1, "FASME")])
		return *letter == 'R'	? OPERATION_READ
		       : *letter == 'W' ? OPERATION_WRITE
					: OPERATION_OTHER;
	line_fail(reader->table.lines, "'%.40s' is not an operation: write R or W", text);
}

/* Each file or volume starts at a block of its own, hashed from its name. */
static uint64_t origin_of_row(const struct reader *reader)
{
	uint64_t origin = 0;
	for (enum role role = ROLE_HOST; role <= ROLE_FILE; role++) {
		const char *name = field_of(reader, role);
		uint64_t number = 0;
		if (name && parse_whole(name, &number))
			origin = mix(mix(origin + role) + number);
		else if (name)
			do
				origin = mix(origin + (unsigned char)*name);
			while (*name++);
	}
	return origin;
}

static void take_request(struct reader *reader)
{
	struct lines *lines = reader->table.lines;
	const struct column *columns = reader->layout.columns;
	enum operation operation = take_operation(reader);
	if (operation == OPERATION_OTHER) {
		reader->totals.ignored++;
		return;
	}
	uint64_t position = take_whole(reader, field_of(reader, ROLE_POSITION), "a position");
	const char *length_text = field_of(reader, ROLE_LENGTH);
	uint64_t length = length_text ? take_whole(reader, length_text, "a length") : 1;
	uint64_t length_unit = length_text ? columns[ROLE_LENGTH].unit : 1;
	if (length > MAX_REQUEST_BYTES / length_unit)
		line_fail(lines, "a request of more than 4 GiB; check the column's unit");
	if (!length) {
		reader->totals.ignored++;
		return;
	}
	uint64_t unit = columns[ROLE_POSITION].unit, per_block = PAGE_BYTES / unit;
	uint64_t first = origin_of_row(reader) + position / per_block;
	uint64_t span = position % per_block * unit + length * length_unit;
	for (uint64_t i = 0; i * PAGE_BYTES < span; i++)
		emit(reader, first + i, operation == OPERATION_WRITE);
}

/* Joined files repeat their header, and --columns may replace one. */
static bool is_header(const struct reader *reader)
{
	uint64_t number = 0;
	if (parse_whole(field_of(reader, ROLE_POSITION), &number))
		return false;
	struct layout layout;
	struct error error;
	return !layout_from_names(&layout, reader->table.fields.items, reader->table.count,
				  &error) &&
	       layout.columns[ROLE_POSITION].index == reader->layout.columns[ROLE_POSITION].index &&
	       layout.columns[ROLE_POSITION].unit == reader->layout.columns[ROLE_POSITION].unit;
}

static void read_requests(struct reader *reader, bool has_row)
{
	struct table *table = &reader->table;
	table->is_settled = true;
	for (; has_row || table_next(table); has_row = false) {
		table_require_width(table, reader->layout.width, reader->layout.width);
		if (!is_header(reader))
			take_request(reader);
	}
}

/* One number a line, or all of them on one. Several lines of several need a header. */
static void read_block_list(struct reader *reader)
{
	struct table *table = &reader->table;
	uint64_t first_line = lines_number(table->lines), wide_line = 0;
	do {
		uint64_t line = lines_number(table->lines);
		if (!wide_line && table->count > 1)
			wide_line = line;
		if (wide_line && line != first_line)
			lines_fail(table->lines, wide_line,
				   "several fields, but no header; write one block number a line, "
				   "or name the fields with --columns");
		for (size_t i = 0; i < table->count; i++)
			emit(reader, take_whole(reader, table->fields.items[i], "a block number"),
			     false);
	} while (table_next(table));
}

static size_t count_numbers(const struct table *table)
{
	size_t count = 0;
	uint64_t number = 0;
	for (size_t i = 0; i < table->count; i++)
		count += parse_whole(table->fields.items[i], &number);
	return count;
}

/* A title may stand above a header. Above a list it would be indistinguishable from damage. */
static void read_by_header(struct reader *reader)
{
	struct table *table = &reader->table;
	if (count_numbers(table) == table->count) {
		read_block_list(reader);
		return;
	}
	uint64_t first_line = lines_number(table->lines);
	char first[41];
	snprintf(first, sizeof first, "%s%s", table->fields.items[0],
		 table->count > 1 ? " ..." : "");
	int rows = 0;
	do {
		struct error error;
		int result = layout_from_names(&reader->layout, table->fields.items, table->count,
					       &error);
		if (result == -ENOENT || count_numbers(table))
			continue;
		if (result)
			line_fail(table->lines, "%s; name them with --columns", error.text);
		read_requests(reader, false);
		return;
	} while (++rows < MAX_TITLE_ROWS && table_next(table));
	lines_fail(table->lines, first_line,
		   "'%s' is neither a block number nor a header with a column named offset, lba, "
		   "sector or block; name the fields with --columns",
		   first);
}

struct trace_totals read_trace(const char *path, const struct layout *layout,
			       access_handler *handler, void *context)
{
	struct reader reader = {.table = table_open(path), .handler = handler, .context = context};
	bool has_row = table_next(&reader.table);
	if (has_row && layout) {
		reader.layout = *layout;
		bool is_old_header = !count_numbers(&reader.table);
		read_requests(&reader, !is_old_header);
	} else if (has_row) {
		read_by_header(&reader);
	}
	if (!reader.totals.reads && !reader.totals.writes)
		lines_fail(reader.table.lines, 0, "the trace is empty: it has no reads or writes");
	table_close(&reader.table);
	return reader.totals;
}
