/* A small store on real files and RocksDB, for cmocka tests. Its helpers assert that they work. */
#pragma once

#include <errno.h>

#include "fs/admin/admin.h"
#include "fs/check/check.h"
#include "tests/unit/support/dice.h"
#include "tests/unit/support/unit.h"

struct rig {
	char *directory;
	char store[PATH_MAX];
	struct options options;
	struct host host;
	struct fs *fs; /* NULL while not mounted */
	struct error error;
	char findings[16384]; /* of the last check: a line each, "PATH: TEXT" */
};

/* Fixtures. The store is not made yet, and is `manual`. */
int rig_setup_file(void **state);
int rig_setup_emulated(void **state);
int rig_teardown(void **state);
#define ON_FILE(test) \
	{ \
#test " on a file", test, rig_setup_file, rig_teardown, NULL \
	}
#define ON_BOTH_MEDIA(test) \
	ON_FILE(test), \
	{ \
#test " on emulated NVM", test, rig_setup_emulated, rig_teardown, NULL \
	}

MUST_CHECK int rig_try_mount(struct rig *rig);
void rig_mount(struct rig *rig);
void rig_unmount(struct rig *rig);
void rig_kill(struct rig *rig);
void rig_drain(struct rig *rig);
struct check rig_check(struct rig *rig, bool repair);
struct check rig_scrub(struct rig *rig);
void rig_expect_sound(struct rig *rig);
/* As the backing filesystem sees it, not as the store counts. */
uint64_t rig_segment_bytes(const struct rig *rig);
void assert_mentions(const char *text, const char *phrase);

/* Files in the root. A seed stands for the noise that it rolls, which does not compress. */
uint64_t rig_create(struct rig *rig, const char *name);
/* 0 if there is no such name. */
uint64_t rig_find(struct rig *rig, const char *name);
MUST_CHECK int rig_write(struct rig *rig, uint64_t ino, uint64_t offset, size_t length,
			 uint64_t seed);
uint64_t rig_make(struct rig *rig, const char *name, size_t length, uint64_t seed);
/* 0 or the read's error. Other bytes than those that rig_write put there fail the test. */
MUST_CHECK int rig_read(struct rig *rig, uint64_t ino, uint64_t offset, size_t length,
			uint64_t seed);
void rig_expect(struct rig *rig, const char *name, size_t length, uint64_t seed);
/* What rig_write puts at `offset`. */
void noise_at(uint64_t seed, uint64_t offset, uint8_t *bytes, size_t length);
