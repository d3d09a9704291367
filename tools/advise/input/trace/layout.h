/* What the columns of a trace mean, from their names. */
#pragma once

#include "meta/util/error.h"
#include "tools/advise/input/lines.h"

/* clang-format off */
enum role {
	ROLE_POSITION, ROLE_LENGTH, ROLE_OPERATION, ROLE_EVENT, ROLE_HOST, ROLE_DEVICE, ROLE_FILE,
	ROLES
};
/* clang-format on */

struct column {
	size_t index;
	uint64_t unit;	/* the bytes that it counts in, or 1; 0 if the trace has no such column */
	bool says_unit; /* rather than going by what is usual for the name */
	bool is_loose;	/* the name has other uses too */
	bool is_of_blocks; /* a position that numbers blocks, each as long as its unit */
};

struct layout {
	struct column columns[ROLES];
	char *const *names; /* the caller's */
	size_t width;
	bool zero_is_read; /* known, where otherwise it is assumed */
};

/* -ENOENT if no column gives a position; -EINVAL for an unknown unit, or two in the same role. */
MUST_CHECK int layout_from_names(struct layout *layout, char *const *names, size_t count,
				 struct error *error);
/* ROLES for a column that is ignored. */
enum role layout_role_at(const struct layout *layout, size_t index);
/* Says which columns and units are used, which are ignored, and what is assumed for want of one. */
void layout_explain(const struct layout *layout, struct lines *lines);
