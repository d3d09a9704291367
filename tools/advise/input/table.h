/* Rows of fields, as people and spreadsheets save them. Errors exit. */
#pragma once

#include "meta/util/array.h"
#include "tools/advise/input/lines.h"

struct table {
	struct lines *lines;
	char separator;		 /* ' ' stands for any run of blanks */
	bool is_settled;	 /* the caller sets it to keep this row's separator for the rest */
	ARRAY_OF(char *) fields; /* trimmed and unquoted */
	size_t count;		 /* up to the last field that is not empty */
};

struct table table_open(const char *path);
void table_close(struct table *table);
/* Passes over comments and empty rows. False at the end. */
bool table_next(struct table *table);
/* For a row that has to fit under a header of `columns` fields, `needed` of them given. */
void table_require_width(struct table *table, size_t needed, size_t columns);

/* Whether `text` is among the space-separated `names`, ignoring case and punctuation. */
bool is_named(const char *text, const char *names);
