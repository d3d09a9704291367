#include "tools/advise/input/prices/price_list.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "tools/advise/input/names.h"
#include "tools/advise/input/table.h"

#define NO_COLUMN SIZE_MAX

static const struct {
	const char *label, *names;
	const char *hints; /* in a heading that is not known, but may well give this figure */
} properties[PROPERTIES] = {
	[PRICE] = {"price", "price prices cost costs unitprice unitcost",
		   "price cost $ usd dollar"},
	[READ_LATENCY] = {"read latency", "readlatency readlat latencyread readtime read",
			  "latency access seek delay"},
	[WRITE_LATENCY] = {"write latency", "writelatency writelat latencywrite writetime write",
			   "latency access seek delay"},
	[BANDWIDTH] = {"bandwidth", "bandwidth bw throughput transferrate datarate",
		       "bandwidth throughput speed b/s bps"},
};

struct price_list {
	struct table header;
	size_t device_column;
	struct {
		size_t index; /* or NO_COLUMN */
		struct unit unit;
	} columns[PROPERTIES];
	bool has_decimal_comma;
	struct {
		char text[41];
		uint64_t line; /* 0: there is none */
	} doubtful;	       /* the first figure such as 20.000 */
};

static const char *cell(const struct table *row, size_t index)
{
	return index < row->count ? row->fields.items[index] : "";
}

static struct table rows_below(const struct table *header)
{
	struct table rows = table_below(header);
	rows.spans_lines = true;
	return rows;
}

static bool heads_devices(const char *heading)
{
	return is_named(heading, "device devices devicetype devicename tier medium media type kind "
				 "name storage component technology hardware item");
}

/* Of several columns that could name the device, the one that does in the row below. */
static size_t find_device_column(const struct table *header, bool needs_proof)
{
	struct table row = rows_below(header);
	size_t found = NO_COLUMN;
	bool has_row = false, is_read = false;
	for (size_t i = 0; header->count > 1 && i < header->count && found == NO_COLUMN; i++) {
		if (!heads_devices(cell(header, i)))
			continue;
		if (!is_read)
			has_row = table_next(&row);
		is_read = true;
		enum device_kind kind;
		struct error error;
		if (!needs_proof ||
		    (has_row && device_find(cell(&row, i), &kind, &error) != -ENOENT))
			found = i;
	}
	table_free(&row);
	lines_seek(header->lines, header->line + 1);
	return found;
}

static bool search_header(struct price_list *list, bool needs_proof)
{
	struct table *header = &list->header;
	lines_seek(header->lines, 1);
	while (table_next(header)) {
		/* The words of a title, such as "Device prices", can look like a header. */
		bool is_doubtful = header->separator == ' ';
		list->device_column = find_device_column(header, true);
		if (list->device_column == NO_COLUMN && !(needs_proof && is_doubtful))
			list->device_column = find_device_column(header, false);
		if (list->device_column != NO_COLUMN)
			return true;
	}
	return false;
}

/* PROPERTIES if the heading gives none. */
static enum property read_heading(const struct table *header, const char *heading,
				  struct unit *unit)
{
	for (enum property property = 0; property < PROPERTIES; property++) {
		struct suffix suffix;
		for (const char *names = properties[property].names;
		     next_suffix(heading, &names, &suffix);) {
			if (parse_unit(property, suffix.text, unit))
				return property;
			if (suffix.is_bracketed)
				line_fail(header->lines, "column '%.40s': '%s' is not a unit of %s",
					  heading, suffix.text, properties[property].label);
		}
	}
	/* A unit alone, such as $/GB. */
	bool is_price = mentions(heading, "$ usd dollar cent") && parse_unit(PRICE, heading, unit);
	return is_price ? PRICE : PROPERTIES;
}

static void read_headings(struct price_list *list)
{
	const struct table *header = &list->header;
	for (enum property property = 0; property < PROPERTIES; property++)
		list->columns[property].index = NO_COLUMN;
	for (size_t i = 0; i < header->count; i++) {
		struct unit unit;
		enum property property = read_heading(header, cell(header, i), &unit);
		if (property == PROPERTIES)
			continue;
		if (list->columns[property].index != NO_COLUMN)
			line_fail(header->lines, "column '%.40s' is given twice: see '%.40s'",
				  cell(header, i), cell(header, list->columns[property].index));
		list->columns[property].index = i;
		list->columns[property].unit = unit;
	}
}

/* Ignoring such a column would leave a default where the user meant to give a figure. */
static void refuse_if_ambiguous(const struct price_list *list, const char *heading)
{
	struct lines *lines = list->header.lines;
	for (enum property property = 0; property < PROPERTIES; property++)
		if (list->columns[property].index == NO_COLUMN &&
		    mentions(heading, properties[property].hints))
			line_fail(lines,
				  "column '%.40s' is ambiguous; call it price, read_latency, "
				  "write_latency or bandwidth, or notes to have it ignored",
				  heading);
	if (is_named(heading, "unit units per uom priceunit priceper"))
		line_fail(
			lines,
			"column '%.40s' gives units; write them in the headings or the values, as 'Price ($/GB)' or 50ns",
			heading);
	size_t price = list->columns[PRICE].index;
	if (price != NO_COLUMN && !list->columns[PRICE].unit.is_per_size &&
	    (mentions(heading, "capacity size") || is_named(heading, "mb mib gb gib tb tib")))
		line_fail(lines,
			  "beside '%.40s', column '%.40s' could be for a GiB or for the whole "
			  "device; give it as 'Price ($/GB)'",
			  heading, cell(&list->header, price));
}

static void account_for_columns(const struct price_list *list)
{
	const struct table *header = &list->header;
	struct listing used = {0}, ignored = {0};
	for (size_t i = 0; i < header->count; i++) {
		const char *heading = cell(header, i);
		enum property property = 0;
		while (property < PROPERTIES && list->columns[property].index != i)
			property++;
		if (property < PROPERTIES) {
			const struct unit *unit = &list->columns[property].unit;
			listing_add(&used, "'%.40s' as %s in %s", heading,
				    properties[property].label,
				    unit->scale > 0 ? unit->name : "each value's unit");
			if (unit->caveat)
				lines_note(header->lines, "'%.40s' %s", heading, unit->caveat);
		} else if (i != list->device_column && *heading) {
			refuse_if_ambiguous(list, heading);
			listing_add(&ignored, "'%.40s'", heading);
		}
	}
	if (!*used.text)
		line_fail(header->lines,
			  "no column is price, read_latency, write_latency or bandwidth");
	lines_note(header->lines, "using '%.40s' as device, %s", cell(header, list->device_column),
		   used.text);
	if (*ignored.text)
		lines_note(header->lines, "ignoring %s", ignored.text);
}

static void note_punctuation(struct price_list *list, const char *text, uint64_t line)
{
	static const char digits[] = "0123456789";
	const char *number = text + strcspn(text, digits), *mark = number + strspn(number, digits);
	list->has_decimal_comma |= *mark == ',';
	if (*mark == '.' && *number != '0' && mark - number <= 3 && strspn(mark + 1, digits) == 3 &&
	    !list->doubtful.line) {
		snprintf(list->doubtful.text, sizeof list->doubtful.text, "%s", text);
		list->doubtful.line = line;
	}
}

/* Where commas mark decimals, as they often do between semicolons, points group thousands. */
static void check_punctuation(const struct price_list *list)
{
	if (list->doubtful.line && list->has_decimal_comma)
		lines_fail(list->header.lines, list->doubtful.line,
			   "beside decimal commas, '%s' reads two ways; write it without a point",
			   list->doubtful.text);
	if (list->doubtful.line && list->header.separator == ';')
		lines_note(list->header.lines,
			   "line %" PRIu64 ": the point in '%s' is taken for a decimal point",
			   list->doubtful.line, list->doubtful.text);
}

static void apply_row(struct price_list *list, const struct table *row, struct device *device)
{
	for (enum property property = 0; property < PROPERTIES; property++) {
		const char *text = cell(row, list->columns[property].index);
		if (!*text || (*text == '-' && !text[1]) || is_named(text, "na"))
			continue;
		struct unit unit = list->columns[property].unit;
		unit.caveat = NULL; /* the header's has been given */
		double value = 0;
		if (!parse_figure(property, text, &unit, &value))
			line_fail(row->lines, "'%.40s' is not %s", text, figure_syntax(property));
		note_punctuation(list, text, row->line);
		if (unit.caveat)
			lines_note(row->lines, "line %" PRIu64 ": '%.40s' %s", row->line, text,
				   unit.caveat);
		if (!device->is_given[property])
			device->values[property] = value;
	}
}

static void apply_rows(struct price_list *list, struct device devices[DEVICE_KINDS])
{
	struct table row = rows_below(&list->header);
	bool seen[DEVICE_KINDS] = {0};
	while (table_next(&row)) {
		table_require_width(&row, list->device_column + 1, list->header.count);
		const char *name = cell(&row, list->device_column);
		enum device_kind kind;
		struct error error;
		if (device_find(name, &kind, &error))
			line_fail(row.lines, "%s", error.text);
		if (seen[kind])
			line_fail(row.lines, "'%.40s' is given twice: an earlier row is %s too",
				  name, devices[kind].name);
		seen[kind] = true;
		apply_row(list, &row, &devices[kind]);
	}
	if (!row.line)
		lines_note(row.lines, "it has no rows, so every default stands");
	table_free(&row);
}

void price_list_load(struct device devices[DEVICE_KINDS], const char *path)
{
	struct lines *lines = lines_open(path);
	struct price_list list = {.header.lines = lines};
	if (!search_header(&list, true) && !search_header(&list, false))
		lines_fail(lines, 0,
			   "no header, such as device,price,read_latency,write_latency,bandwidth");
	lines_stream(lines, list.header.line + 1);
	read_headings(&list);
	account_for_columns(&list);
	apply_rows(&list, devices);
	check_punctuation(&list);
	table_free(&list.header);
	lines_close(lines);
}
