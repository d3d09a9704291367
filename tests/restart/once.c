/* Each operation happens once and gets its answer, wherever trap.c kills the daemon. */
#include <dirent.h>
#include <limits.h>
#include <linux/fuse.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>

#include "meta/util/base.h"
#include "tests/client/cases.h"
#include "tools/client/nvtier.h"

enum { OPCODE_TMPFILE = 51 };

static const char *point, *trap_path;

static void set_later_trap(const char *suffix, const char *where, unsigned opcode)
{
	char path[PATH_MAX];
	snprintf(path, sizeof path, "%s%s", trap_path, suffix);
	FILE *trap = fopen(path, "w");
	fprintf(trap, "%s %u\n", where, opcode);
	fclose(trap);
}

static void set_trap(const char *where, unsigned opcode)
{
	set_later_trap("", where, opcode);
}

/* A request that follows is served only by the successor, or else the trap was still set. */
static void expect_sprung(void)
{
	for (int tries = 0; access(trap_path, F_OK) == 0; tries++) {
		assert_true(tries < 5000);
		usleep(1000);
	}
	usleep(2000);
	assert_int_equal(statvfs(".", &(struct statvfs){0}), 0);
}

/* The point "notice" is between a change's commit and its reply, if it expires attributes. */
#define ONCE(opcode, call, expected) \
	do { \
		set_trap(point, strcmp(point, "notice") ? (opcode) : FUSE_NOTIFY_INVAL_INODE); \
		assert_int_equal((call), (expected)); \
		expect_sprung(); \
	} while (0)

static void kill_daemon(void)
{
	set_trap("reply", FUSE_STATFS);
	assert_int_equal(statvfs(".", &(struct statvfs){0}), 0);
	expect_sprung();
}

static nlink_t links_of(const char *name)
{
	struct statx status;
	return statx(AT_FDCWD, name, AT_STATX_FORCE_SYNC | AT_SYMLINK_NOFOLLOW, STATX_NLINK,
		     &status)
		       ? 0
		       : status.stx_nlink;
}

static void changes_of_names(void **state)
{
	point = *state;
	int fd = -1;
	ONCE(FUSE_MKDIR, mkdir("folder", 0755), 0);
	ONCE(FUSE_CREATE, (fd = open("file", O_RDWR | O_CREAT | O_EXCL | O_NOATIME, 0644)) >= 0,
	     true);
	assert_int_equal(write(fd, "one", 3), 3);
	ONCE(FUSE_LINK, link("file", "link"), 0);
	assert_int_equal(links_of("file"), 2);
	ONCE(FUSE_RENAME2, renameat2(AT_FDCWD, "link", AT_FDCWD, "folder", RENAME_EXCHANGE), 0);
	assert_string_equal(contents("folder"), "one");
	ONCE(FUSE_SETXATTR, fsetxattr(fd, "user.a", "b", 1, XATTR_CREATE), 0);
	ONCE(FUSE_UNLINK, unlink("folder"), 0);
	assert_int_equal(links_of("file"), 1);
	assert_int_equal(fremovexattr(fd, "user.a"), 0);
	assert_int_equal(rmdir("link") | unlink("file") | close(fd), 0);
}

static void rarer_changes(UNUSED void **state)
{
	point = "notice";
	int fd = -1;
	ONCE(FUSE_SYMLINK, symlink("target", "symlink"), 0);
	ONCE(FUSE_RENAME, rename("symlink", "renamed"), 0);
	assert_int_equal(mkdir("folder", 0755) | setxattr("folder", "user.a", "b", 1, 0), 0);
	ONCE(FUSE_REMOVEXATTR, removexattr("folder", "user.a"), 0);
	ONCE(FUSE_RMDIR, rmdir("folder"), 0);
	ONCE(OPCODE_TMPFILE, (fd = open(".", O_TMPFILE | O_RDWR, 0644)) >= 0, true);
	assert_int_equal(write(fd, "kept", 4), 4);
	assert_int_equal(size_of(fd), 4);
	assert_int_equal(close(fd) | unlink("renamed"), 0);
}

static void appends_and_syncs(UNUSED void **state)
{
	static const char *const points[] = {"read", "reply", "sent"};
	int fd = make_file("file", O_WRONLY | O_APPEND);
	for (size_t i = 0; i < COUNT_OF(points); i++) {
		point = points[i];
		ONCE(FUSE_WRITE, write(fd, point, 2), 2);
	}
	point = "reply";
	ONCE(FUSE_FSYNC, fsync(fd), 0);
	assert_string_equal(contents("file"), "rerese");
	close(fd);
}

static void a_clients_append(UNUSED void **state)
{
	int fd = make_file("file", O_RDWR | O_APPEND);
	assert_int_equal(nvtier_write(fd, "a", 1), 1);
	set_trap("notice", FUSE_NOTIFY_STORE);
	assert_int_equal(nvtier_write(fd, "bc", 2), 2);
	assert_int_equal(lseek(fd, 0, SEEK_CUR), 3);
	expect_sprung();
	assert_int_equal(nvtier_write(fd, "d", 1), 1);
	kill_daemon();
	for (const char *next = "efg"; *next; next++)
		assert_int_equal(nvtier_write(fd, next, 1), 1);
	assert_true(counter("writes") > 0);
	assert_string_equal(contents("file"), "abcdefg");
	nvtier_detach(fd);
	close(fd);
}

static void a_request_can_be_sent_again_twice(UNUSED void **state)
{
	int fd = make_file("file", O_WRONLY | O_APPEND);
	set_later_trap(".2", "read", FUSE_WRITE);
	set_later_trap(".3", "reply", FUSE_WRITE);
	point = "read";
	ONCE(FUSE_WRITE, write(fd, "once", 4), 4);
	assert_string_equal(contents("file"), "once");
	close(fd);
}

static void a_write_that_ignores_o_append_stays_in_place(UNUSED void **state)
{
	enum { NOAPPEND_FLAG = 0x20 };
	int fd = make_file("file", O_WRONLY | O_APPEND);
	assert_int_equal(nvtier_write(fd, "0123", 4), 4);
	set_trap("read", FUSE_WRITE);
	ssize_t length = nvtier_pwritev2(fd, &(struct iovec){(char *)"X", 1}, 1, 1, NOAPPEND_FLAG);
	unlink(trap_path);
	assert_string_equal(contents("file"), length == 1 ? "0X23" : "0123");
	nvtier_detach(fd);
	close(fd);
}

static void an_old_kernel_fails_only_what_was_being_read(UNUSED void **state)
{
	char marker[PATH_MAX];
	snprintf(marker, sizeof marker, "%s.old", trap_path);
	close(creat(marker, 0600));
	int fd = make_file("file", O_WRONLY | O_APPEND);
	set_trap("read", FUSE_WRITE);
	assert_fails(write(fd, "lost", 4), ECONNABORTED);
	point = "reply";
	ONCE(FUSE_WRITE, write(fd, "kept", 4), 4);
	point = "notice";
	ONCE(FUSE_RENAME, rename("file", "renamed"), 0);
	assert_string_equal(contents("renamed"), "kept");
	assert_int_equal(close(fd) | unlink("renamed") | unlink(marker), 0);
}

static fsfilcnt_t inodes_in_use(void)
{
	struct statvfs space;
	assert_int_equal(system("nvtier-ctl drain ."), 0);
	assert_int_equal(statvfs(".", &space), 0);
	return space.f_files - space.f_ffree;
}

static void what_is_open_carries_on(UNUSED void **state)
{
	unlink("file");
	fsfilcnt_t inodes = inodes_in_use();
	int before = make_file("before", O_RDWR), after = make_file("after", O_RDWR);
	int locked = make_file("file", O_RDWR), other = open("file", O_RDWR),
	    path = open("file", O_PATH);
	assert_int_equal(write(before, "b", 1) + write(after, "a", 1) + write(locked, "..", 2), 4);
	assert_int_equal(unlink("before") | flock(locked, LOCK_EX), 0);
	char *mapping = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, locked, 0);
	mapping[0] = 'm';
	kill_daemon();
	assert_int_equal(unlink("after"), 0);
	kill_daemon();

	assert_int_equal(pwrite(before, "B", 1, 1) + pwrite(after, "A", 1, 1), 2);
	assert_int_equal(size_of(before) + size_of(after), 4);
	assert_fails(flock(other, LOCK_EX | LOCK_NB), EWOULDBLOCK);
	mapping[1] = 'M';
	assert_int_equal(msync(mapping, PAGE, MS_SYNC) | munmap(mapping, PAGE), 0);
	assert_int_equal(posix_fadvise(locked, 0, 0, POSIX_FADV_DONTNEED), 0);
	assert_string_equal(contents("file"), "mM");
	assert_int_equal(
		close(before) | close(after) | close(locked) | close(other) | unlink("file"), 0);
	assert_int_equal(size_of(path), 2);
	close(path);
	for (int tries = 0; inodes_in_use() > inodes; tries++)
		assert_true(tries < 200);
}

/* A successor takes it that a mapping may hide data in any hole, and the kernel must hear so. */
static void cached_blocks_follow_the_successor(UNUSED void **state)
{
	struct statx cached, forced;
	int fd = make_file("sparse", O_RDWR);
	assert_int_equal(ftruncate(fd, PAGE), 0);
	assert_int_equal(statx(fd, "", AT_EMPTY_PATH, STATX_BLOCKS, &cached), 0);
	assert_int_equal(cached.stx_blocks, 0);
	kill_daemon();
	assert_int_equal(statx(fd, "", AT_EMPTY_PATH, STATX_BLOCKS, &cached), 0);
	assert_int_equal(statx(fd, "", AT_EMPTY_PATH | AT_STATX_FORCE_SYNC, STATX_BLOCKS, &forced),
			 0);
	assert_int_equal(cached.stx_blocks, forced.stx_blocks);
	assert_int_equal(close(fd) | unlink("sparse"), 0);
}

static void a_listing_carries_on(UNUSED void **state)
{
	enum { NAMES = 600 };
	char name[NAME_MAX];
	assert_int_equal(mkdir("many", 0755), 0);
	for (int i = 0; i < NAMES; i++) {
		snprintf(name, sizeof name, "many/%0100d", i);
		assert_int_equal(mknod(name, S_IFREG | 0644, 0), 0);
	}
	bool seen[NAMES] = {0};
	int count = 0;
	DIR *listing = opendir("many");
	for (const struct dirent *entry; (entry = readdir(listing));) {
		if (entry->d_name[0] == '.')
			continue;
		assert_false(seen[strtol(entry->d_name, NULL, 10)]);
		seen[strtol(entry->d_name, NULL, 10)] = true;
		if (++count == 1)
			kill_daemon();
	}
	closedir(listing);
	assert_int_equal(count, NAMES);
}

int main(void)
{
	trap_path = getenv("TRAP");
	if (!trap_path)
		return 2;
	const struct CMUnitTest cases[] = {
		cmocka_unit_test_prestate(changes_of_names, (char *)"read"),
		cmocka_unit_test_prestate(changes_of_names, (char *)"notice"),
		cmocka_unit_test_prestate(changes_of_names, (char *)"reply"),
		cmocka_unit_test_prestate(changes_of_names, (char *)"sent"),
		cmocka_unit_test(rarer_changes),
		cmocka_unit_test(appends_and_syncs),
		cmocka_unit_test(a_clients_append),
		cmocka_unit_test(a_request_can_be_sent_again_twice),
		cmocka_unit_test(a_write_that_ignores_o_append_stays_in_place),
		cmocka_unit_test(an_old_kernel_fails_only_what_was_being_read),
		cmocka_unit_test(what_is_open_carries_on),
		cmocka_unit_test(cached_blocks_follow_the_successor),
		cmocka_unit_test(a_listing_carries_on),
	};
	return cmocka_run_group_tests(cases, NULL, NULL);
}
