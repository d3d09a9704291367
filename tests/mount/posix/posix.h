/*
 * POSIX behaviour through a mount. Each test starts as root in an empty directory with umask 022.
 * ext4 is the reference: the same program passes on it.
 */
#pragma once

#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "meta/util/base.h"
#include "tests/unit/support/unit.h"

enum { PAGE = 4096, CHUNK = 64 * 1024 };
enum { OWNER = 61001, STRANGER = 61002, TEAM = 61003 }; /* user and group ids */

#define TEST(name) static void name(void **state __attribute__((unused)))
#define CASE(name) cmocka_unit_test_setup_teardown(name, enter_test, leave_test)
#define RUN(tests) cmocka_run_group_tests_name(__func__, tests, NULL, NULL)
int enter_test(void **state);
int leave_test(void **state);

int test_names(void), test_listing(void), test_data(void), test_coherence(void), test_times(void),
	test_permissions(void), test_xattrs(void), test_lifetime(void), test_limits(void);

/* The call succeeds, and this is its result. */
#define ok(call) succeeded((long)(call), #call, __FILE__, __LINE__)
#define refused(call, error) failed_with((long)(call), error, #call, __FILE__, __LINE__)
long succeeded(long result, const char *call, const char *file, int line);
void failed_with(long result, int error, const char *call, const char *file, int line);

/* Done by the script that runs this program. The last three need every file closed. */
void drain(void);
void remount(void);
void remount_read_only(void);
void crash_and_remount(void);
bool on_reference(void);

/* Acts as this user, with no privilege and no other group, until become(0, 0). */
void become(uid_t uid, gid_t gid);

int open_file(const char *path, int flags);
void make_file(const char *path, const char *text);
void expect_text(const char *path, const char *text);
/* The attributes, once the kernel's cached copy and the filesystem's own are seen to agree. */
struct stat status_of(const char *path);
struct stat status_of_fd(int fd);
unsigned permissions_of(const char *path);
int64_t nanoseconds(struct timespec time);

/* A file and what it should hold. */
struct model {
	int fd;
	size_t size;
	unsigned char bytes[2 * MIB];
};
/* Creates "file". The model lives until the next call. */
struct model *model_create(void);
void model_write(struct model *model, size_t offset, size_t length);
/* Changes only the model, to new bytes of which none is zero. Returns them. */
const unsigned char *model_fill(struct model *model, size_t offset, size_t length);
void model_truncate(struct model *model, size_t size);
void model_check_through(const struct model *model, int fd);
/* Through the kernel's cache and past it, before and after a checkpoint. */
void model_check(const struct model *model);
