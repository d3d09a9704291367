#pragma once

#include "tools/ctl/verb_table.h"

/* Explains `verb`, or lists them all if it is NULL, and exits. */
_Noreturn void help_show(const struct verb *verb);
