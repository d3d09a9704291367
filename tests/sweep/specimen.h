/* The sound stores that every case starts from, built once. */
#pragma once

#include "tests/sweep/files.h"
#include "tests/sweep/tree.h"
#include "tests/sweep/workload.h"

enum { SPECIMENS = 4, OLDER_COPIES = 2 };

struct specimen {
	bool is_killed, has_outside_backing;
	struct files files;
	struct files
		older[OLDER_COPIES]; /* from an earlier unmount, and from within the last mount */
	struct tree
		trees[LOGGED_OPERATIONS + 1]; /* at the last checkpoint, and after each record */
};

/* In the working directory, which it clears. */
void specimen_build(struct specimen *specimen, bool is_killed, bool has_outside_backing);
const char *specimen_backing(const struct specimen *specimen);
/* They name no part of the store. */
struct options specimen_options(void);
