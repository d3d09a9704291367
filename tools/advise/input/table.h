/* Rows of fields, as people and spreadsheets save them. Errors exit. */
#pragma once

#include "meta/util/array.h"
#include "tools/advise/input/lines.h"

/* Start from {.lines = lines}. */
struct table {
	struct lines *lines;
	uint64_t line;	     /* of this row */
	ARRAY_OF(char) text; /* which the fields point into */
	char separator;	     /* ' ' stands for any run of blanks */
	bool is_settled;     /* otherwise the separator is guessed anew for each row */
	bool spans_lines; /* a quoted field may, as remarks do; in a trace that would hide damage */
	ARRAY_OF(char *) fields; /* trimmed and unquoted */
	size_t count;		 /* up to the last field that is not empty */
};

/* For the rows under `header`, whose own fields stay valid. */
struct table table_below(const struct table *header);
void table_free(struct table *table);
/* Passes over comments and empty rows. False at the end. */
bool table_next(struct table *table);
/* For a row that has to fit under a header of `columns` fields, `needed` of them given. */
void table_require_width(struct table *table, size_t needed, size_t columns);
