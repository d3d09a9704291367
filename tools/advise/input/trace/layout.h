/* What the columns of a trace mean, from their names. */
#pragma once

#include "meta/util/error.h"

enum role { ROLE_POSITION, ROLE_LENGTH, ROLE_OPERATION, ROLE_HOST, ROLE_DEVICE, ROLE_FILE, ROLES };

struct column {
	size_t index;
	uint32_t unit; /* the bytes that it counts in, or 1; 0 if the trace has no such column */
};

struct layout {
	struct column columns[ROLES];
	size_t width;
	bool zero_is_read; /* known, where otherwise it is assumed */
};

/* -ENOENT if no column gives a position; -EINVAL if two claim the same role. */
MUST_CHECK int layout_from_names(struct layout *layout, char *const *names, size_t count,
				 struct error *error);
