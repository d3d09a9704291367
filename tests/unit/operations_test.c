/* What the core must get right by itself, because a caller other than the kernel may not check. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "tests/unit/support/mounted.h"

static int move(struct mounted *mounted, uint64_t from, const char *from_name, uint64_t to,
		const char *to_name, unsigned flags)
{
	return fs_rename(mounted->fs,
			 &(struct renaming){from, to, from_name, to_name, flags, 0, 0, NULL});
}

static void a_directory_cannot_move_under_itself(void **state)
{
	struct mounted *mounted = *state;
	uint64_t a = mounted_make(mounted, ROOT_INO, "a", S_IFDIR);
	uint64_t b = mounted_make(mounted, a, "b", S_IFDIR);
	mounted_make(mounted, b, "file", S_IFREG);
	assert_int_equal(move(mounted, ROOT_INO, "a", a, "x", 0), -EINVAL);
	assert_int_equal(move(mounted, ROOT_INO, "a", b, "x", 0), -EINVAL);
	assert_int_equal(move(mounted, b, "file", ROOT_INO, "a", RENAME_EXCHANGE), -EINVAL);
	assert_int_equal(move(mounted, a, "b", ROOT_INO, "a", 0), -ENOTEMPTY);

	assert_int_equal(move(mounted, a, "b", ROOT_INO, "b", 0), 0);
	assert_int_equal(move(mounted, ROOT_INO, "a", b, "file", RENAME_EXCHANGE), 0);
	assert_int_equal(mounted_find(mounted, a, ".."), b);
	assert_int_equal(mounted_stat(mounted, ROOT_INO).st_nlink, 3);
	assert_int_equal(mounted_stat(mounted, b).st_nlink, 3);
	assert_int_equal(mounted_stat(mounted, a).st_nlink, 2);
}

static void names_that_are_not_names_are_refused(void **state)
{
	struct mounted *mounted = *state;
	char name[NAME_BYTES + 2] = {0};
	struct attributes made;
	struct creation file = {.mode = S_IFREG};
	assert_int_equal(fs_create(mounted->fs, ROOT_INO, "a/b", &file, &made), -EINVAL);
	assert_int_equal(fs_create(mounted->fs, ROOT_INO, "..", &file, &made), -EINVAL);
	assert_int_equal(fs_create(mounted->fs, ROOT_INO, "", &file, &made), -ENOENT);
	memset(name, 'n', NAME_BYTES + 1);
	assert_int_equal(fs_create(mounted->fs, ROOT_INO, name, &file, &made), -ENAMETOOLONG);
	uint64_t ino = mounted_make(mounted, ROOT_INO, name + 1, S_IFREG);
	assert_int_equal(fs_create(mounted->fs, ino, "under", &file, &made), -ENOTDIR);
	assert_int_equal(fs_getattr(mounted->fs, ino + 1, &made), -ESTALE);
	assert_int_equal(fs_getattr(mounted->fs, STORE_INO, &made), -ESTALE);
}

static void an_unnamed_file_lives_until_its_last_reference(void **state)
{
	struct mounted *mounted = *state;
	struct attributes held;
	uint64_t ino = mounted_make(mounted, ROOT_INO, "file", S_IFREG);
	assert_int_equal(fs_hold(mounted->fs, ino, &held), 0);
	assert_int_equal(fs_unlink(mounted->fs, ROOT_INO, "file"), 0);
	mounted_write(mounted, ino, 0, "still here", 10);
	mounted_checkpoint(mounted);
	assert_int_equal(fs_counters(mounted->fs)->backing_logical_bytes, 10);

	fs_forget(mounted->fs, ino, 1);
	assert_int_equal(fs_hold(mounted->fs, ino, &held), -ESTALE);
	mounted_checkpoint(mounted);
	assert_int_equal(fs_counters(mounted->fs)->backing_logical_bytes, 0);
	assert_int_equal(fs_counters(mounted->fs)->meta_held_inodes, 0);
}

static void the_last_byte_of_the_largest_file_is_kept(void **state)
{
	struct mounted *mounted = *state;
	uint64_t ino = mounted_make(mounted, ROOT_INO, "large", S_IFREG);
	struct writing beyond = {.offset = FS_MAX_FILE_BYTES, .bytes = "x", .length = 1};
	assert_int_equal(fs_write(mounted->fs, ino, &beyond), -EFBIG);
	mounted_write(mounted, ino, FS_MAX_FILE_BYTES - 1, "z", 1);
	mounted_close(mounted);
	mounted_open(mounted);
	char last[4];
	assert_int_equal(fs_read_into(mounted->fs, ino, FS_MAX_FILE_BYTES - 2, last, 4), 2);
	assert_memory_equal(last, "\0z", 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MOUNTED_TEST(a_directory_cannot_move_under_itself),
		MOUNTED_TEST(names_that_are_not_names_are_refused),
		MOUNTED_TEST(an_unnamed_file_lives_until_its_last_reference),
		MOUNTED_TEST(the_last_byte_of_the_largest_file_is_kept),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
