/* A small filesystem in a scratch directory, driven through the core with no threads. */
#pragma once

#include "fs/admin/admin.h"
#include "tests/unit/support/unit.h"

struct mounted {
	char *directory;
	char store[PATH_MAX];
	struct options options;
	struct fs *fs;
};

/* cmocka's setup and teardown; the state is a struct mounted. */
int mounted_set_up(void **state);
int mounted_tear_down(void **state);
#define MOUNTED_TEST(test) cmocka_unit_test_setup_teardown(test, mounted_set_up, mounted_tear_down)

void mounted_open(struct mounted *mounted);
void mounted_close(struct mounted *mounted);

/* These keep no reference. `mounted_find` gives 0 for a name that is not there. */
uint64_t mounted_make(struct mounted *mounted, uint64_t parent, const char *name, uint32_t mode);
uint64_t mounted_find(struct mounted *mounted, uint64_t parent, const char *name);
struct stat mounted_stat(struct mounted *mounted, uint64_t ino);
void mounted_write(struct mounted *mounted, uint64_t ino, uint64_t offset, const void *bytes,
		   size_t length);
void mounted_checkpoint(struct mounted *mounted);
