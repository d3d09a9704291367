#include "tools/advise/input/trace/layout.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#include "meta/format.h"
#include "tools/advise/input/names.h"
#include "tools/advise/input/trace/requests.h"
#include "tools/common/cli.h"

static const char *const role_names[ROLES] = {"position", "length", "operation", "event",
					      "host",	  "device", "file"};

/* A loose name gives way to a firm one in the same role. */
static const struct meaning {
	enum role role;
	uint32_t unit; /* 0: the heading has to say */
	const char *firm, *loose;
} meanings[] = {
	{ROLE_POSITION, 1, "offset byteoffset iooffset",
	 "off fileoffset diskoffset startoffset startbyte"},
	{ROLE_POSITION, SECTOR_BYTES, "lba lbn sector startsector",
	 "slba startlba startinglba startingsector sectorno sectornumber sectoroffset "
	 "logicalblockaddress"},
	{ROLE_POSITION, PAGE_BYTES, "block blk blockno blocknumber blockid page pageid objid key",
	 "blkno blocknr blocknum pageno pagenumber pagenum objectid"},
	{ROLE_POSITION, 0, "", "address addr position pos start"},
	{ROLE_LENGTH, 1, "length len size bytes iosize",
	 "nbytes nrbytes numbytes bytecount iolength iolen requestsize reqsize requestlength "
	 "transfersize xfersize datasize bs"},
	{ROLE_LENGTH, SECTOR_BYTES, "sectors nsectors nrsector",
	 "nrsectors numsectors nsect nsects sectorcount numberofsectors"},
	{ROLE_LENGTH, PAGE_BYTES, "blocks nblocks pages",
	 "nrblocks numblocks blockcount numberofblocks npages nrpages numpages pagecount"},
	{ROLE_LENGTH, 0, "", "count"},
	{ROLE_OPERATION, 1, "op opcode operation optype type iotype rw rwbs readwrite direction",
	 "ops ioop operationtype requesttype reqtype accesstype rwflag iswrite isread write read "
	 "ddir dir cmd command"},
	{ROLE_EVENT, 1, "", "action act event eventtype"},
	{ROLE_HOST, 1, "host hostname", "hostid"},
	{ROLE_DEVICE, 1, "device deviceid dev disk diskid disknumber volume volumeid lun asu",
	 "devicename devname devid devno diskname diskno disknum drive volumename vol volid nsid"},
	{ROLE_FILE, 1, "file fileid filename path inode ino",
	 "filepath fname pathname fileno filenumber fd "
	 "relfilenode relation relid table tablename tableid spaceid"},
};

/* Such as "bytes", "KiB", "sectors", "512B" or "8K pages". 0 if it is none. */
static uint64_t parse_size_unit(const char *text)
{
	uint64_t count = 1;
	bool has_count = isdigit((unsigned char)*text);
	if (has_count) {
		char *end = NULL;
		count = strtoull(text, &end, 10);
		text = end;
	}
	uint64_t bytes = take_byte_unit(&text), usual = 0;
	if (take_word(&text, "sector sectors lba lbas"))
		usual = SECTOR_BYTES;
	else if (take_word(&text, "block blocks page pages"))
		usual = PAGE_BYTES;
	if (*text || count > MIB || bytes > GIB)
		return 0;
	return bytes ? count * bytes : has_count ? 0 : usual;
}

/* 1 and the column if the heading is one of `names`, 0 if not, -EINVAL if its unit is unknown. */
static int match(const char *heading, const char *names, const struct meaning *meaning,
		 struct column *column)
{
	int result = 0;
	column->unit = meaning->unit;
	column->says_unit = false;
	if (is_named(heading, names))
		return meaning->unit != 0;
	for (struct suffix suffix; next_suffix(heading, &names, &suffix);) {
		if (meaning->role > ROLE_LENGTH) {
			result |= suffix.is_bracketed; /* a remark, as in "Type (R/W)" */
			continue;
		}
		/* Beside "block", a bare "bytes" or "KB" is more likely its size than its unit. */
		bool is_vague = meaning->unit > 1 && !suffix.is_bracketed &&
				!isdigit((unsigned char)suffix.text[0]);
		column->unit = is_vague ? 0 : parse_size_unit(suffix.text);
		column->says_unit = true;
		if (column->unit)
			return 1;
		if (suffix.is_bracketed && meaning->unit)
			result = -EINVAL;
	}
	return result;
}

/* Sets `role` to ROLES for a heading that is not known. False if only its unit is not. */
static bool read_heading(const char *heading, enum role *role, struct column *column)
{
	for (const struct meaning *at = meanings; at < meanings + COUNT_OF(meanings); at++) {
		int result = match(heading, at->firm, at, column);
		/* "offset_kb" yields to "offset", and "Type (drive)" to "op". */
		bool is_qualified = at->role > ROLE_LENGTH
					    ? !is_named(heading, at->firm)
					    : column->says_unit && column->unit > SECTOR_BYTES;
		column->is_loose = !result || is_qualified;
		if (!result)
			result = match(heading, at->loose, at, column);
		column->is_of_blocks = at->unit == PAGE_BYTES;
		*role = at->role;
		if (result)
			return result > 0;
	}
	*role = ROLES;
	return true;
}

static int assign_roles(struct layout *layout, bool takes_loose, struct error *error)
{
	int result = 0;
	for (size_t i = 0; i < layout->width; i++) {
		struct column column = {.index = i};
		enum role role;
		bool knows_unit = read_heading(layout->names[i], &role, &column);
		if (role == ROLES || (column.is_loose || !knows_unit) != takes_loose)
			continue;
		struct column *holder = &layout->columns[role];
		/* Of two loose names for a device, say, either will do. */
		bool either_will_do = takes_loose && role > ROLE_OPERATION;
		if (holder->unit && (holder->is_loose != takes_loose || either_will_do))
			continue;
		if (!knows_unit) {
			result = error_set(error, -EINVAL,
					   "column '%.40s' has an unknown unit; write bytes, KiB, "
					   "sectors or blocks",
					   layout->names[i]);
			column.unit = 1;
		} else if (holder->unit) {
			result = error_set(error, -EINVAL,
					   "columns '%.40s' and '%.40s' give the same thing",
					   layout->names[holder->index], layout->names[i]);
		}
		*holder = column;
	}
	return result;
}

/* Tencent's block traces count in sectors, under the names that others use for bytes. */
static bool is_tencent(char *const *names, size_t count)
{
	static const char *const header[] = {"timestamp", "offset", "size", "iotype", "volumeid"};
	size_t found = 0;
	for (size_t i = 0; i < COUNT_OF(header); i++)
		for (size_t j = 0; j < count && found == i; j++)
			found += is_named(names[j], header[i]);
	return found == COUNT_OF(header);
}

int layout_from_names(struct layout *layout, char *const *names, size_t count, struct error *error)
{
	*layout = (struct layout){.names = names, .width = count};
	struct column *columns = layout->columns;
	int firm_result = assign_roles(layout, false, error);
	int loose_result = assign_roles(layout, true, error);
	if (!columns[ROLE_POSITION].unit)
		return error_set(error, -ENOENT, "no column is named offset, lba, sector or block");
	/* An action is the step of a request only where another column says what the request is. */
	if (!columns[ROLE_OPERATION].unit) {
		columns[ROLE_OPERATION] = columns[ROLE_EVENT];
		columns[ROLE_EVENT] = (struct column){0};
	}
	if (is_tencent(names, count)) {
		columns[ROLE_POSITION].unit = columns[ROLE_LENGTH].unit = SECTOR_BYTES;
		layout->zero_is_read = true;
	}
	return firm_result ? firm_result : loose_result;
}

enum role layout_role_at(const struct layout *layout, size_t index)
{
	enum role role = 0;
	while (role < ROLES &&
	       !(layout->columns[role].unit && layout->columns[role].index == index))
		role++;
	return role;
}

static struct words describe_unit(uint64_t bytes)
{
	struct words words;
	if (bytes == 1)
		return (struct words){" in bytes"};
	if (bytes == SECTOR_BYTES)
		return (struct words){" in 512-byte sectors"};
	if (bytes == PAGE_BYTES)
		return (struct words){" in 4 KiB blocks"};
	bool is_kib = bytes % KIB == 0;
	snprintf(words.text, sizeof words.text, " in units of %" PRIu32 " %s",
		 (uint32_t)(is_kib ? bytes / KIB : bytes), is_kib ? "KiB" : "B");
	return words;
}

void layout_explain(const struct layout *layout, struct lines *lines)
{
	struct listing used = {0}, ignored = {0};
	for (size_t i = 0; i < layout->width; i++) {
		enum role role = layout_role_at(layout, i);
		if (role < ROLES)
			listing_add(&used, "'%.40s' as %s%s", layout->names[i], role_names[role],
				    role <= ROLE_LENGTH
					    ? describe_unit(layout->columns[role].unit).text
					    : "");
		else if (*layout->names[i])
			listing_add(&ignored, "'%.40s'", layout->names[i]);
		else
			listing_add(&ignored, "column %zu", i + 1);
	}
	lines_note(lines, "using %s", used.text);
	if (*ignored.text)
		lines_note(lines, "ignoring %s", ignored.text);
	if (!layout->columns[ROLE_OPERATION].unit)
		lines_note(lines, "no column gives the operation, so every request is a read");
	if (!layout->columns[ROLE_LENGTH].unit)
		lines_note(lines, "no column gives the length, so every request is one block");
}
