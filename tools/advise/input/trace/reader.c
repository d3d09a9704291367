/* Finds where a trace starts, below any title, and which format it is in. */
#include "tools/advise/input/trace/reader.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "meta/format.h"
#include "tools/advise/input/names.h"
#include "tools/advise/input/trace/blkparse.h"
#include "tools/advise/input/trace/iolog.h"
#include "tools/advise/input/trace/rows.h"

enum { MAX_TITLE_ROWS = 20 };

static size_t count_numbers(const struct table *row)
{
	size_t count = 0;
	uint64_t number = 0;
	for (size_t i = 0; i < row->count; i++)
		count += parse_whole(row->fields.items[i], &number);
	return count;
}

/* 0 if there is none. */
static uint64_t find_first_row(struct lines *lines)
{
	struct table row = {.lines = lines};
	lines_seek(lines, 1);
	uint64_t line = table_next(&row) ? row.line : 0;
	table_free(&row);
	return line;
}

static void pass_over_title(struct lines *lines, uint64_t start)
{
	uint64_t first = find_first_row(lines);
	if (first && first < start)
		lines_note(lines, "ignoring what is above line %" PRIu64, start);
	lines_stream(lines, start);
}

static bool try_tool_output(struct lines *lines, struct sink *sink)
{
	const char *line = NULL;
	for (int rows = 0; rows <= MAX_TITLE_ROWS && (line = lines_next(lines));) {
		bool is_iolog = starts_iolog(line);
		if (is_iolog || starts_blkparse(line)) {
			pass_over_title(lines, lines_number(lines));
			(is_iolog ? read_iolog : read_blkparse)(lines, sink);
			return true;
		}
		rows += *line && *line != '#';
	}
	return false;
}

/* One number a line, or all of them on one. Several lines of several need a header. */
static void read_block_list(struct table *row, struct sink *sink)
{
	lines_note(row->lines, "reading a list of 4 KiB block numbers, each a read");
	uint64_t first_line = 0, wide_line = 0;
	while (table_next(row)) {
		first_line = first_line ? first_line : row->line;
		if (!wide_line && row->count > 1)
			wide_line = row->line;
		if (wide_line && row->line != first_line)
			lines_fail(row->lines, wide_line,
				   "several fields, but no header; write one block number a line, "
				   "or name the fields with --columns");
		for (size_t i = 0; i < row->count; i++) {
			unsigned __int128 block =
				require_whole(row->lines, row->fields.items[i], "a block number");
			sink_take(sink, &(struct trace_request){.offset = block * PAGE_BYTES,
								.bytes = PAGE_BYTES});
		}
	}
}

/* A single word above a list could be damage, and some words mean that these are not blocks. */
static bool is_title_of_list(const struct table *row)
{
	const char *first = row->fields.items[0];
	uint64_t number = 0;
	for (size_t i = 0; i < row->count; i++)
		if (mentions(row->fields.items[i], "offset sector lba lbn byte addr"))
			return false;
	return !parse_whole(first, &number) &&
	       (strpbrk(first, " :=") || (row->count > 1 && row->separator == ' '));
}

static bool try_block_list(struct lines *lines, struct sink *sink)
{
	struct table row = {.lines = lines};
	bool is_list = false;
	lines_seek(lines, 1);
	for (int titles = 0; titles <= MAX_TITLE_ROWS && table_next(&row); titles++) {
		is_list = count_numbers(&row) == row.count && (!titles || row.count == 1);
		if (is_list || !is_title_of_list(&row))
			break;
	}
	if (is_list) {
		pass_over_title(lines, row.line);
		read_block_list(&row, sink);
	}
	table_free(&row);
	return is_list;
}

static bool fits(const struct table *row, const struct layout *layout)
{
	uint64_t number = 0;
	return row->fields.count >= layout->width && row->count <= layout->width &&
	       parse_whole(row->fields.items[layout->columns[ROLE_POSITION].index], &number);
}

static bool next_row_fits(const struct table *header, const struct layout *layout)
{
	struct table row = table_below(header);
	bool result = table_next(&row) && fits(&row, layout);
	table_free(&row);
	lines_seek(header->lines, header->line + 1);
	return result;
}

/* With `needs_proof`, words such as "Block trace" are a header only if the next row fits them. */
static bool try_header(struct lines *lines, bool needs_proof, struct sink *sink)
{
	struct table header = {.lines = lines};
	struct layout layout;
	bool is_found = false;
	lines_seek(lines, 1);
	for (int rows = 0; !is_found && rows < MAX_TITLE_ROWS && table_next(&header); rows++) {
		size_t numbers = count_numbers(&header);
		if (numbers == header.count && !rows)
			break;
		struct error error;
		int result = layout_from_names(&layout, header.fields.items, header.count, &error);
		is_found = result != -ENOENT && !numbers &&
			   (!needs_proof || header.separator != ' ' ||
			    next_row_fits(&header, &layout));
		if (is_found && result)
			line_fail(lines, "%s; name them with --columns", error.text);
	}
	if (is_found) {
		pass_over_title(lines, header.line);
		lines_stream(lines, header.line + 1);
		struct table rows = table_below(&header);
		read_rows(&rows, &layout, false, sink);
		table_free(&rows);
	}
	table_free(&header);
	return is_found;
}

/* Above the first row that fits, a title has no numbers, or is words over separated fields. */
static uint64_t find_end_of_title(struct table *row, const struct layout *layout)
{
	uint64_t after_text = 1, after_words = 1, number = 0;
	for (int rows = 0; rows < MAX_TITLE_ROWS && table_next(row); rows++) {
		if (fits(row, layout))
			return row->separator == ' ' ? after_text : MAX(after_text, after_words);
		if (!count_numbers(row))
			after_text = row->line + 1;
		else if (row->separator == ' ' && !parse_whole(row->fields.items[0], &number))
			after_words = row->line + 1;
	}
	return after_text;
}

static void read_by_given_layout(struct lines *lines, const struct layout *layout,
				 struct sink *sink)
{
	struct table row = {.lines = lines};
	lines_seek(lines, find_end_of_title(&row, layout));
	if (table_next(&row)) {
		pass_over_title(lines, row.line);
		row.is_settled = true;
		read_rows(&row, layout, true, sink);
	}
	table_free(&row);
}

static void refuse_unless_empty(struct lines *lines)
{
	struct table row = {.lines = lines};
	lines_seek(lines, 1);
	if (table_next(&row))
		line_fail(lines,
			  "'%.40s%s' is neither a block number nor a header with a column named "
			  "offset, lba, sector or block; name the fields with --columns",
			  row.fields.items[0], row.count > 1 ? " ..." : "");
	table_free(&row);
}

struct trace_totals read_trace(const char *path, const struct layout *layout,
			       access_handler *handler, void *context)
{
	struct lines *lines = lines_open(path);
	struct sink sink = {.handler = handler, .context = context};
	if (layout)
		read_by_given_layout(lines, layout, &sink);
	else if (!try_tool_output(lines, &sink) && !try_header(lines, true, &sink) &&
		 !try_block_list(lines, &sink) && !try_header(lines, false, &sink))
		refuse_unless_empty(lines);
	if (!sink.totals.reads && !sink.totals.writes)
		lines_fail(lines, 0, "the trace is empty: it has no reads or writes");
	lines_close(lines);
	return sink.totals;
}
