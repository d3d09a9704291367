/* The lists that a page can ask for, from the tables of options and verbs. */
#pragma once

#include "meta/util/base.h"
#include "tools/reference/markup.h"

/* False if no part has that name. */
MUST_CHECK bool part_write(FILE *page, const struct markup *markup, const char *name);
