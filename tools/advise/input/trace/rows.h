/* The rows of a trace that is a table. */
#pragma once

#include "tools/advise/input/table.h"
#include "tools/advise/input/trace/layout.h"
#include "tools/advise/input/trace/requests.h"

/* `is_given`: by --columns, whose choice of what to ignore is final. Errors exit. */
void read_rows(struct table *rows, const struct layout *layout, bool is_given, struct sink *sink);
