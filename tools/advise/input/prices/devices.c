#include "tools/advise/input/prices/devices.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "meta/format.h"
#include "tiers/options/options.h"
#include "tools/advise/input/table.h"

#define DEVICE_NAMES "dram, nvm, ssd or hdd"

/* From Arulraj et al., "Multi-Tier Buffer Management and Storage System Design for NVM". */
static const struct device defaults[DEVICE_KINDS] = {
	[DEVICE_DRAM] = {"dram", "DRAM", .values = {10, 50, 50, 60.0 * GIB}},
	[DEVICE_NVM] = {"nvm", "NVM", .values = {1, 100, 200, 10.0 * GIB}},
	[DEVICE_SSD] = {"ssd", "SSD", .values = {0.2, 25e3, 300e3, 1.0 * GIB}},
	[DEVICE_HDD] = {"hdd", "HDD", .values = {0.02, 10e6, 10e6, 0.1 * GIB}},
};

void devices_init(struct device devices[DEVICE_KINDS])
{
	memcpy(devices, defaults, sizeof defaults);
}

enum device_kind device_find(const char *name)
{
	enum device_kind kind = 0;
	while (kind < DEVICE_KINDS && !is_named(name, defaults[kind].name))
		kind++;
	return kind;
}

/* Returns the unit that follows the number, or NULL. "1,500" is refused: it reads two ways. */
static const char *take_decimal(const char *text, double *value)
{
	char number[32];
	text += *text == '+';
	size_t length = strspn(text, "0123456789.,");
	if (length && (text[length] == 'e' || text[length] == 'E'))
		length += 1 + strspn(text + length + 1, "+-0123456789");
	if (!length || length >= sizeof number)
		return NULL;
	snprintf(number, sizeof number, "%.*s", (int)length, text);
	char *comma = strchr(number, ','), *end = NULL;
	if (comma && (strlen(comma + 1) != 3 || number[0] == '0'))
		*comma = '.';
	*value = strtod(number, &end);
	if (*end || *value > 1e15 || (*value > 0 && *value < 1e-9))
		return NULL;
	return text + length + (text[length] == ' ');
}

bool parse_dollars(const char *text, double *dollars)
{
	const char *unit = take_decimal(text + strspn(text, "$ "), dollars);
	return unit && (!*unit || strcmp(unit, "$") == 0) && *dollars > 0;
}

static bool parse_latency(const char *text, double *ns)
{
	static const struct {
		const char *name;
		double ns;
	} units[] = {{"ns", 1}, {"us", 1e3}, {"µs", 1e3}, {"μs", 1e3}, {"ms", 1e6}, {"s", 1e9}};
	const char *unit = take_decimal(text, ns);
	for (size_t i = 0; unit && i < COUNT_OF(units); i++) {
		if (strcasecmp(unit, units[i].name) == 0) {
			*ns *= units[i].ns;
			return true;
		}
	}
	return false;
}

static bool parse_bandwidth(const char *text, double *rate)
{
	const char *unit = take_decimal(text, rate);
	size_t length = unit ? strcspn(unit, "/") : 0;
	if (!length || (unit[length] && strcasecmp(unit + length, "/s") != 0))
		return false;
	char one[16];
	snprintf(one, sizeof one, "1%.*s", (int)length, unit);
	uint64_t unit_bytes = 0;
	if (strspn(unit, "0123456789") || size_parse(one, &unit_bytes))
		return false;
	*rate *= (double)unit_bytes;
	return *rate > 0;
}

static const struct {
	const char *columns, *expected;
	bool (*parse)(const char *text, double *value);
} properties[PROPERTIES] = {
	[PRICE] = {"price cost dollarspergib dollarspergb pricepergib pricepergb",
		   "a price in dollars a GiB above 0, such as 0.25", parse_dollars},
	[READ_LATENCY] = {"readlatency read", "a latency with its unit, such as 300ns, 25us or 8ms",
			  parse_latency},
	[WRITE_LATENCY] = {"writelatency write", "a latency with its unit, such as 1us or 8ms",
			   parse_latency},
	[BANDWIDTH] = {"bandwidth", "a bandwidth with its unit, such as 500M or 2GB/s",
		       parse_bandwidth},
};

int devices_assign(struct device devices[DEVICE_KINDS], enum property property, const char *list,
		   struct error *error)
{
	do {
		char name[64];
		size_t length = strcspn(list, ",");
		snprintf(name, sizeof name, "%.*s", (int)length, list);
		list += length + (list[length] == ',');
		char *value = strchr(name, '=');
		if (!value || length >= sizeof name)
			return error_set(error, -EINVAL, "'%s' is not DEVICE=VALUE", name);
		*value++ = '\0';
		enum device_kind kind = device_find(name);
		if (kind == DEVICE_KINDS)
			return error_set(error, -EINVAL, "'%s' is not " DEVICE_NAMES, name);
		if (!properties[property].parse(value, &devices[kind].values[property]))
			return error_set(error, -EINVAL, "'%s' is not %s", value,
					 properties[property].expected);
		devices[kind].is_given[property] = true;
	} while (*list);
	return 0;
}

/* What each column holds, apart from the one that names the device. */
struct price_columns {
	enum property holds[PROPERTIES + 1];
	size_t count, device;
};

static bool find_header(struct table *table, size_t *device_column)
{
	while (table_next(table))
		for (size_t i = 0; i < table->count; i++)
			if (table->count > 1 && is_named(table->fields.items[i], "device")) {
				*device_column = i;
				return true;
			}
	return false;
}

static struct price_columns read_header(struct table *table)
{
	struct price_columns columns = {0};
	if (!find_header(table, &columns.device))
		lines_fail(table->lines, 0,
			   "no header, such as device,price,read_latency,write_latency,bandwidth");
	table->is_settled = true;
	bool seen[PROPERTIES] = {0};
	for (; columns.count < table->count; columns.count++) {
		const char *name = table->fields.items[columns.count];
		enum property property = 0;
		while (property < PROPERTIES && !is_named(name, properties[property].columns))
			property++;
		if (columns.count == columns.device)
			continue;
		if (property == PROPERTIES)
			line_fail(table->lines,
				  "column '%.40s' is not price, read_latency, write_latency or "
				  "bandwidth",
				  name);
		if (seen[property])
			line_fail(table->lines, "column '%.40s' is given twice", name);
		seen[property] = true;
		columns.holds[columns.count] = property;
	}
	return columns;
}

static void apply_row(struct device *device, struct table *table,
		      const struct price_columns *columns)
{
	for (size_t i = 0; i < table->count; i++) {
		if (i == columns->device || !*table->fields.items[i])
			continue;
		enum property property = columns->holds[i];
		double value = 0;
		if (!properties[property].parse(table->fields.items[i], &value))
			line_fail(table->lines, "'%.40s' is not %s", table->fields.items[i],
				  properties[property].expected);
		if (!device->is_given[property])
			device->values[property] = value;
	}
}

void devices_load(struct device devices[DEVICE_KINDS], const char *path)
{
	struct table table = table_open(path);
	struct price_columns columns = read_header(&table);
	bool seen[DEVICE_KINDS] = {0};
	while (table_next(&table)) {
		table_require_width(&table, columns.device + 1, columns.count);
		const char *name = table.fields.items[columns.device];
		enum device_kind kind = device_find(name);
		if (kind == DEVICE_KINDS)
			line_fail(table.lines, "'%.40s' is not " DEVICE_NAMES, name);
		if (seen[kind])
			line_fail(table.lines, "'%.40s' is given twice", name);
		seen[kind] = true;
		apply_row(&devices[kind], &table, &columns);
	}
	table_close(&table);
}

double device_dollars(const struct device *device, uint64_t bytes)
{
	return device->values[PRICE] * (double)bytes / (double)GIB;
}

double device_transfer_ns(const struct device *device)
{
	return PAGE_BYTES * (double)SECOND / device->values[BANDWIDTH];
}

double device_read_ns(const struct device *device)
{
	return device->values[READ_LATENCY] + device_transfer_ns(device);
}

double device_write_ns(const struct device *device)
{
	return device->values[WRITE_LATENCY] + device_transfer_ns(device);
}
