/* Links, special files and renaming. */
#include <sys/socket.h>
#include <sys/sysmacros.h>
#include <sys/un.h>

#include "tests/mount/posix/posix.h"

static int rename_with(const char *from, const char *to, unsigned flags)
{
	return renameat2(AT_FDCWD, from, AT_FDCWD, to, flags);
}

TEST(directories_count_their_subdirectories)
{
	ok(mkdir("a", 0777));
	ok(mkdir("a/b", 0777));
	make_file("a/file", "");
	assert_int_equal(status_of("a").st_nlink, 3);
	refused(mkdir("a", 0777), EEXIST);
	refused(rmdir("a"), ENOTEMPTY);
	drain();
	ok(rmdir("a/b"));
	assert_int_equal(status_of("a").st_nlink, 2);
	refused(rmdir("a"), ENOTEMPTY);
	ok(unlink("a/file"));
	ok(rmdir("a"));
	refused(access("a", F_OK), ENOENT);
}

TEST(hard_links_share_one_file)
{
	make_file("first", "old");
	refused(access("second", F_OK), ENOENT);
	ok(link("first", "second"));
	assert_int_equal(status_of("first").st_nlink, 2);
	make_file("second", "newer");
	expect_text("first", "newer");
	ok(rename("first", "second"));
	assert_int_equal(status_of("first").st_ino, status_of("second").st_ino);
	ok(unlink("first"));
	remount();
	assert_int_equal(status_of("second").st_nlink, 1);
	expect_text("second", "newer");
}

TEST(every_type_and_name_survives_a_remount)
{
	static const char odd_name[] = "\xff\n \"caf\xc3\xa9\\";
	const dev_t device = makedev(4095, 1000000);
	struct sockaddr_un address = {AF_UNIX, "socket"};
	int listener = (int)ok(socket(AF_UNIX, SOCK_STREAM, 0));
	char target[64] = "";

	ok(bind(listener, (struct sockaddr *)&address, sizeof address));
	ok(close(listener));
	ok(mkfifo("fifo", 0640));
	ok(mknod("character", S_IFCHR | 0600, device));
	ok(mknod("block", S_IFBLK | 0600, device));
	make_file(odd_name, "odd");
	ok(symlink(odd_name, "link"));
	remount();
	assert_true(S_ISSOCK(status_of("socket").st_mode));
	assert_int_equal(status_of("fifo").st_mode, S_IFIFO | 0640);
	assert_int_equal(status_of("character").st_mode, S_IFCHR | 0600);
	assert_int_equal(status_of("block").st_mode, S_IFBLK | 0600);
	assert_int_equal(status_of("block").st_rdev, device);
	assert_int_equal(status_of("link").st_mode, S_IFLNK | 0777);
	assert_int_equal(status_of("link").st_size, strlen(odd_name));
	ok(readlink("link", target, sizeof target - 1));
	assert_string_equal(target, odd_name);
	expect_text("link", "odd");
}

TEST(rename_replaces_a_file_that_stays_readable)
{
	char found[4] = "";

	make_file("from", "new");
	make_file("to", "old");

	int replaced = open_file("to", O_RDONLY);

	ok(rename("from", "to"));
	drain();
	expect_text("to", "new");
	refused(access("from", F_OK), ENOENT);
	assert_int_equal(status_of_fd(replaced).st_nlink, 0);
	ok(read(replaced, found, 3));
	assert_string_equal(found, "old");
}

TEST(rename_moves_a_directory_over_an_empty_one)
{
	ok(mkdir("a", 0777));
	ok(mkdir("a/moved", 0777));
	ok(mkdir("b", 0777));
	ok(mkdir("b/target", 0777));
	make_file("a/moved/file", "kept");
	make_file("b/target/file", "");
	refused(rename("a/moved", "b/target"), ENOTEMPTY);
	refused(rename("a", "a/moved/inside"), EINVAL);
	refused(rename("a/moved", "b/target/file"), ENOTDIR);
	refused(rename("b/target/file", "a/moved"), EISDIR);
	ok(unlink("b/target/file"));
	ok(rename("a/moved", "b/target"));
	assert_int_equal(status_of("a").st_nlink, 2);
	assert_int_equal(status_of("b").st_nlink, 3);
	remount();
	expect_text("b/target/file", "kept");
}

TEST(rename_noreplace)
{
	make_file("a", "a");
	make_file("b", "b");
	refused(rename_with("a", "b", RENAME_NOREPLACE), EEXIST);
	ok(rename_with("a", "c", RENAME_NOREPLACE));
	expect_text("b", "b");
	expect_text("c", "a");
}

TEST(rename_exchanges_a_file_and_a_directory)
{
	ok(mkdir("a", 0777));
	ok(mkdir("a/x", 0777));
	ok(mkdir("b", 0777));
	make_file("a/x/inner", "inner");
	make_file("b/y", "plain");
	refused(rename_with("a/x", "b/missing", RENAME_EXCHANGE), ENOENT);
	ok(rename_with("a/x", "b/y", RENAME_EXCHANGE));
	assert_int_equal(status_of("a").st_nlink, 2);
	assert_int_equal(status_of("b").st_nlink, 3);
	remount();
	expect_text("a/x", "plain");
	expect_text("b/y/inner", "inner");
}

TEST(rename_leaves_a_whiteout)
{
	make_file("a", "a");
	make_file("b", "b");
	ok(rename_with("a", "b", RENAME_WHITEOUT));
	assert_int_equal(status_of("a").st_mode, S_IFCHR);
	remount();
	assert_int_equal(status_of("a").st_mode, S_IFCHR);
	assert_int_equal(status_of("a").st_rdev, 0);
	expect_text("b", "a");
}

int test_names(void)
{
	const struct CMUnitTest tests[] = {
		CASE(directories_count_their_subdirectories),
		CASE(hard_links_share_one_file),
		CASE(every_type_and_name_survives_a_remount),
		CASE(rename_replaces_a_file_that_stays_readable),
		CASE(rename_moves_a_directory_over_an_empty_one),
		CASE(rename_noreplace),
		CASE(rename_exchanges_a_file_and_a_directory),
		CASE(rename_leaves_a_whiteout),
	};

	return RUN(tests);
}
