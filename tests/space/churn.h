/* A workload on a filesystem that may be full, which knows what must work all the same. */
#pragma once

#include <limits.h>

#include "tests/unit/support/dice.h"

enum { FILES = 8, PAGE = 4096, FILE_PAGES = 768, FILE_BYTES = FILE_PAGES * PAGE };

struct file {
	unsigned name;
	size_t size;
	bool is_allocated[FILE_PAGES];
	uint8_t bytes[FILE_BYTES];
};

struct churn {
	const char *mount;
	struct dice dice;
	unsigned step, next_name;
	bool may_be_full;
	unsigned refusals, successes_when_full;
	struct file files[FILES];
};

__attribute__((noreturn)) void churn_fail(const struct churn *churn, const char *what);
/* Makes the files. */
void churn_begin(struct churn *churn);
/* One operation on one of them. */
void churn_operate(struct churn *churn);
void churn_verify(const struct churn *churn);
