#include "tools/advise/input/trace/layout.h"

#include <errno.h>

#include "meta/format.h"
#include "tools/advise/input/table.h"

enum { SECTOR_BYTES = 512 };

static const struct meaning {
	enum role role;
	uint32_t unit;
	const char *names;
} meanings[] = {
	{ROLE_POSITION, 1, "offset byteoffset offsetbytes iooffset"},
	{ROLE_POSITION, SECTOR_BYTES, "lba lbn sector startsector offsetsectors"},
	{ROLE_POSITION, PAGE_BYTES, "block blk blockno blocknumber blockid page pageid objid key"},
	{ROLE_LENGTH, 1, "length len size bytes iosize lengthbytes sizebytes"},
	{ROLE_LENGTH, SECTOR_BYTES, "sectors nsectors nrsector lengthsectors sizesectors"},
	{ROLE_LENGTH, PAGE_BYTES, "blocks nblocks pages"},
	{ROLE_OPERATION, 1, "op opcode operation optype type iotype rw rwbs readwrite direction"},
	{ROLE_HOST, 1, "host hostname"},
	{ROLE_DEVICE, 1, "device deviceid dev disk diskid disknumber volume volumeid lun asu"},
	{ROLE_FILE, 1, "file fileid filename path inode ino"},
};

static const struct meaning *meaning_of(const char *name)
{
	for (size_t i = 0; i < COUNT_OF(meanings); i++)
		if (is_named(name, meanings[i].names))
			return &meanings[i];
	return NULL;
}

/* Tencent's block traces count in sectors, under the names that others use for bytes. */
static bool is_tencent(char *const *names, size_t count)
{
	static const char *const header[] = {"timestamp", "offset", "size", "iotype", "volumeid"};
	bool same = count == COUNT_OF(header);
	for (size_t i = 0; same && i < count; i++)
		same = is_named(names[i], header[i]);
	return same;
}

int layout_from_names(struct layout *layout, char *const *names, size_t count, struct error *error)
{
	*layout = (struct layout){.width = count};
	int result = 0;
	for (size_t i = 0; i < count; i++) {
		const struct meaning *meaning = meaning_of(names[i]);
		if (!meaning)
			continue;
		struct column *column = &layout->columns[meaning->role];
		if (column->unit)
			result = error_set(error, -EINVAL,
					   "columns '%.40s' and '%.40s' give the same thing",
					   names[column->index], names[i]);
		*column = (struct column){i, meaning->unit};
	}
	if (!layout->columns[ROLE_POSITION].unit)
		return error_set(error, -ENOENT, "no column is named offset, lba, sector or block");
	if (is_tencent(names, count)) {
		layout->columns[ROLE_POSITION].unit = SECTOR_BYTES;
		layout->columns[ROLE_LENGTH].unit = SECTOR_BYTES;
		layout->zero_is_read = true;
	}
	return result;
}
