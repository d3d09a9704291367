#include "tools/advise/input/trace/rows.h"

#include <stdio.h>
#include <string.h>

#include "meta/format.h"
#include "tiers/options/options.h"
#include "tools/advise/input/names.h"
#include "tools/advise/input/trace/events.h"

struct reader {
	struct table *row;
	const struct layout *header;
	struct layout layout; /* the header's, less what the first row disproved */
	bool is_given;
	struct sink *sink;
	struct events *events; /* NULL unless a column gives blktrace's actions */
	char spellings[OPERATION_OTHER]
		      [16];		  /* the last of a read and a write, to save the search */
	uint64_t lengths, ragged_lengths; /* the second are not whole sectors */
};

static const char *field_of(const struct reader *reader, enum role role)
{
	const struct column *column = &reader->layout.columns[role];
	return column->unit ? reader->row->fields.items[column->index] : NULL;
}

static bool is_flag(const char *text)
{
	return is_named(text, "0 1");
}

static enum operation look_up_operation(struct reader *reader, const char *text)
{
	const char *name = reader->layout.names[reader->layout.columns[ROLE_OPERATION].index];
	if (is_named(name, "iswrite write isread read") && is_named(text, "1 true yes 0 false no"))
		return is_named(text, "1 true yes") == is_named(name, "iswrite write")
			       ? OPERATION_WRITE
			       : OPERATION_READ;
	if (strcmp(text, "0") == 0 || strcmp(text, "1") == 0) {
		if (!reader->layout.zero_is_read)
			lines_note(reader->row->lines,
				   "taking operation 0 for a read and 1 for a write");
		reader->layout.zero_is_read = true;
		return *text == '0' ? OPERATION_READ : OPERATION_WRITE;
	}
	return require_operation(reader->row->lines, text);
}

static enum operation take_operation(struct reader *reader)
{
	const char *text = field_of(reader, ROLE_OPERATION);
	if (!text)
		return OPERATION_READ;
	for (enum operation known = 0; *text && known < OPERATION_OTHER; known++)
		if (strcmp(text, reader->spellings[known]) == 0)
			return known;
	enum operation operation = look_up_operation(reader, text);
	if (operation < OPERATION_OTHER && strlen(text) < sizeof *reader->spellings)
		memcpy(reader->spellings[operation], text, strlen(text) + 1);
	return operation;
}

/* A value may have a unit of its own, as 64K, or be a fraction of its column's, as 0.5. */
static unsigned __int128 take_bytes(const struct reader *reader, enum role role, const char *what)
{
	const char *text = field_of(reader, role);
	const struct column *column = &reader->layout.columns[role];
	uint64_t value = 0;
	if (parse_whole(text, &value))
		return (unsigned __int128)value * column->unit;
	if (column->unit == 1 && !strpbrk(text, ".,") && size_parse(text, &value) == 0)
		return value;
	char size[32];
	size_t point = strcspn(text, ".,");
	/* Three decimals could be thousands. */
	if (column->says_unit && column->unit >= KIB && !column->is_of_blocks && text[point] &&
	    strlen(text) < sizeof size - 1 && (strlen(text + point + 1) != 3 || *text == '0')) {
		snprintf(size, sizeof size, "%.*s.%sM", (int)point, text, text + point + 1);
		if (size_parse(size, &value) == 0)
			return (unsigned __int128)value * column->unit / MIB;
	}
	return require_whole(reader->row->lines, text, what);
}

static uint64_t origin_of_row(const struct reader *reader)
{
	static const enum space spaces[ROLES] = {
		[ROLE_HOST] = SPACE_HOST, [ROLE_DEVICE] = SPACE_DEVICE, [ROLE_FILE] = SPACE_FILE};
	uint64_t origin = 0;
	for (enum role role = ROLE_HOST; role <= ROLE_FILE; role++)
		if (field_of(reader, role))
			origin = origin_within(origin, spaces[role], field_of(reader, role));
	return origin;
}

static void take_row(struct reader *reader)
{
	const char *action = field_of(reader, ROLE_EVENT);
	if (action && !is_block_action(action))
		line_fail(reader->row->lines, "'%.40s' is not one of blktrace's actions", action);
	struct trace_request request = {take_operation(reader), origin_of_row(reader), 0, 0};
	if (request.operation != OPERATION_OTHER) {
		const struct column *position = &reader->layout.columns[ROLE_POSITION];
		request.offset = take_bytes(reader, ROLE_POSITION, "a position");
		request.bytes = position->is_of_blocks ? position->unit : 1;
		if (field_of(reader, ROLE_LENGTH))
			request.bytes = require_request_size(
				reader->row->lines, take_bytes(reader, ROLE_LENGTH, "a length"));
		reader->lengths += request.bytes != 0;
		reader->ragged_lengths += request.bytes % SECTOR_BYTES != 0;
	}
	if (action)
		events_add(reader->events, action, &request);
	else
		sink_take(reader->sink, &request);
}

/* Joined files repeat their header, and --columns may replace one. */
static bool is_header(const struct reader *reader)
{
	uint64_t number = 0;
	struct layout layout;
	struct error error;
	if (parse_whole(field_of(reader, ROLE_POSITION), &number) ||
	    layout_from_names(&layout, reader->row->fields.items, reader->row->count, &error))
		return false;
	for (enum role role = 0; role < (reader->is_given ? ROLE_POSITION + 1 : ROLES); role++)
		if (layout.columns[role].index != reader->header->columns[role].index ||
		    layout.columns[role].unit != reader->header->columns[role].unit)
			line_fail(reader->row->lines, "this header differs from the first");
	return true;
}

static bool could_be_operation(const char *text)
{
	enum operation operation;
	return is_flag(text) || is_named(text, "true yes false no") ||
	       parse_operation(text, &operation);
}

/* Under "command" or "event" there may be something else altogether. */
static void check_loose_names(struct reader *reader)
{
	struct column *columns = reader->layout.columns;
	const char *operation = field_of(reader, ROLE_OPERATION);
	if (operation && columns[ROLE_OPERATION].is_loose && !could_be_operation(operation)) {
		columns[ROLE_OPERATION] = columns[ROLE_EVENT];
		columns[ROLE_EVENT] = (struct column){0};
		operation = field_of(reader, ROLE_OPERATION);
		if (operation && !could_be_operation(operation))
			columns[ROLE_OPERATION] = (struct column){0};
	}
	const char *action = field_of(reader, ROLE_EVENT);
	if (action && (!is_block_action(action) || is_named(action, "r w")))
		columns[ROLE_EVENT] = (struct column){0};
}

static void refuse_dropped_length(const struct reader *reader)
{
	const struct layout *layout = &reader->layout;
	if (layout->columns[ROLE_LENGTH].unit || layout->columns[ROLE_POSITION].is_of_blocks)
		return;
	for (size_t i = 0; i < layout->width; i++) {
		const char *name = layout->names[i];
		if (layout_role_at(layout, i) == ROLES &&
		    (is_named(name, "count cnt n nlb") ||
		     mentions(name, "size len byte sect blocks")) &&
		    !mentions(name, "file disk device volume queue cache offset"))
			lines_fail(
				reader->row->lines, 0,
				"column '%.40s' may be the length; with --columns, name it bytes, "
				"sectors or blocks, or leave its name empty",
				name);
	}
}

static void refuse_dropped_operation(const struct reader *reader)
{
	const struct layout *layout = &reader->layout;
	for (size_t i = 0; i < layout->width; i++) {
		const char *text = reader->row->fields.items[i];
		/* A read changes nothing, but shows that the first row misled about its column. */
		bool was_operation = layout_role_at(reader->header, i) == ROLE_OPERATION;
		if ((is_named(text, "w ws wr write") ||
		     (was_operation && is_named(text, "r read"))) &&
		    layout_role_at(layout, i) == ROLES)
			line_fail(reader->row->lines,
				  "column '%.40s' holds '%.40s', so it may be the operation; with "
				  "--columns, name it op or leave its name empty",
				  layout->names[i], text);
	}
}

/* Beside a sector, "size" is in bytes for some tools and in sectors for others. */
static void refuse_doubtful_length(const struct reader *reader)
{
	const struct layout *layout = &reader->layout;
	const struct column *length = &layout->columns[ROLE_LENGTH];
	if (layout->columns[ROLE_POSITION].unit == SECTOR_BYTES && length->unit == 1 &&
	    !length->says_unit && !mentions(layout->names[length->index], "byte") &&
	    reader->ragged_lengths > reader->lengths / 2)
		lines_fail(
			reader->row->lines, 0,
			"column '%.40s' may be in sectors, as most of its values are no multiple "
			"of 512; with --columns, name it sectors or bytes",
			layout->names[length->index]);
}

static void settle_layout(struct reader *reader)
{
	check_loose_names(reader);
	if (!reader->is_given)
		refuse_dropped_length(reader);
	layout_explain(&reader->layout, reader->row->lines);
	if (reader->layout.columns[ROLE_EVENT].unit)
		reader->events = events_start(reader->sink);
}

void read_rows(struct table *rows, const struct layout *layout, bool is_given, struct sink *sink)
{
	struct reader reader = {.row = rows,
				.header = layout,
				.layout = *layout,
				.is_given = is_given,
				.sink = sink};
	bool is_settled = false;
	while (table_next(rows)) {
		table_require_width(rows, layout->width, layout->width);
		if (is_header(&reader))
			continue;
		if (!is_settled)
			settle_layout(&reader);
		is_settled = true;
		if (!is_given && !field_of(&reader, ROLE_OPERATION))
			refuse_dropped_operation(&reader);
		take_row(&reader);
	}
	if (reader.events)
		events_finish(reader.events, rows->lines);
	refuse_doubtful_length(&reader);
}
