/* One piece of damage to one file. */
#pragma once

#include "meta/util/error.h"
#include "tests/sweep/files.h"

enum harm_kind {
	HARM_FLIP,
	HARM_ZERO,
	HARM_UNREADABLE,
	HARM_TRUNCATE,
	HARM_DELETE,
	HARM_OLDER_COPY,
	HARM_DELETE_DATABASE, /* these two take the whole of the file's directory */
	HARM_OLDER_DATABASE,
};
enum { PLACED_HARMS = HARM_TRUNCATE + 1, FILE_HARMS = HARM_OLDER_COPY + 1 };

struct harm {
	enum harm_kind kind;
	const struct file *file; /* NULL for no harm */
	uint64_t offset;
	uint8_t bit;
	uint32_t sector_bytes;
	const struct files *older;
};

void harm_inflict(const struct harm *harm);
/* Whether any byte of the range is no longer to be had as it was. */
bool harm_touches(const struct harm *harm, uint64_t start, uint64_t end);
void harm_describe(const struct harm *harm, struct error *words);
