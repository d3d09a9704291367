/* A fixed set of names in two directories: one fits in a block, the other takes many reads to list.
 */
#pragma once

#include "tests/mix/model.h"
#include "tests/mix/workloads.h"

enum { DIRECTORIES = 2 };

struct directory {
	const char *name;
	uint32_t first, count; /* of the model's names */
};

extern const struct directory directories[DIRECTORIES];

struct pathname {
	char text[64];
};

struct pathname pathname_of(uint32_t name);
/* Does nothing if the directories exist. */
void prepare_names(const struct workload *workload);
/*
 * Checks what a call that began when version `before` was acknowledged has seen of a name, unless
 * the name has changed since. `type` is DT_UNKNOWN if it saw nothing.
 */
void check_name(uint32_t name, uint32_t before, uint8_t type, ino_t inode, enum fault fault);
/* Lists both directories from start to end. */
void list_everything(enum fault fault);
