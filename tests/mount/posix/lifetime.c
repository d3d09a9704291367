/* Files without a name, file handles, and what a remount keeps. */
#include <sys/statvfs.h>
#include <sys/xattr.h>

#include "tests/mount/posix/posix.h"

TEST(an_unlinked_open_file_works_as_any_other)
{
	struct model *model = model_create();

	model_write(model, 0, 2 * CHUNK);
	ok(unlink("file"));
	drain();
	model_truncate(model, CHUNK + 1);
	model_write(model, 3 * CHUNK, 10);
	ok(fchmod(model->fd, 0600));
	ok(fsetxattr(model->fd, "user.a", "1", 1, 0));
	ok(fsync(model->fd));
	assert_int_equal(status_of_fd(model->fd).st_nlink, 0);
	model_check(model);
}

TEST(an_unlinked_open_file_leaves_no_hidden_name)
{
	ok(mkdir("directory", 0777));
	open_file("directory/file", O_RDWR | O_CREAT);

	int directory = open_file("directory", O_RDONLY);

	ok(unlink("directory/file"));
	ok(rmdir("directory"));
	assert_int_equal(status_of_fd(directory).st_nlink, 0);
	refused(mkdirat(directory, "inside", 0777), ENOENT);
}

TEST(a_temporary_file_can_be_given_a_name)
{
	int fd = open(".", O_TMPFILE | O_RDWR, 0666);

	/* It needs Linux 6.1. */
	if (fd < 0 && errno == EOPNOTSUPP)
		skip();
	assert_int_equal(write((int)ok(fd), "text", 4), 4);
	assert_int_equal(status_of_fd(fd).st_nlink, 0);
	drain();
	ok(linkat(fd, "", AT_FDCWD, "named", AT_EMPTY_PATH));
	ok(close(fd));
	crash_and_remount();
	expect_text("named", "text");
	assert_int_equal(status_of("named").st_nlink, 1);
	assert_int_equal(permissions_of("named"), 0644);
}

static struct file_handle *handle_of(const char *path)
{
	struct file_handle *handle = test_malloc(sizeof *handle + MAX_HANDLE_SZ);
	int mount_id;

	handle->handle_bytes = MAX_HANDLE_SZ;
	ok(name_to_handle_at(AT_FDCWD, path, handle, &mount_id, 0));
	return handle;
}

TEST(file_handles_survive_a_remount_and_go_stale)
{
	ok(mkdir("a", 0777));
	ok(mkdir("a/b", 0777));
	make_file("a/b/kept", "text");
	make_file("removed", "");

	ino_t file_ino = status_of("a/b/kept").st_ino, parent_ino = status_of("a").st_ino;
	struct file_handle *kept = handle_of("a/b/kept"), *directory = handle_of("a/b");
	struct file_handle *removed = handle_of("removed");

	ok(unlink("removed"));
	remount();
	make_file("removed", "another file");
	refused(open_by_handle_at(AT_FDCWD, removed, O_RDONLY), ESTALE);

	int fd = (int)ok(open_by_handle_at(AT_FDCWD, kept, O_RDONLY));

	assert_int_equal(status_of_fd(fd).st_ino, file_ino);
	ok(fchdir((int)ok(open_by_handle_at(AT_FDCWD, directory, O_RDONLY))));
	assert_int_equal(status_of("..").st_ino, parent_ino);
	expect_text("kept", "text");
	test_free(kept);
	test_free(directory);
	test_free(removed);
}

TEST(a_read_only_mount_reads_and_changes_nothing)
{
	struct statvfs space;

	make_file("file", "text");
	remount_read_only();

	int64_t atime = nanoseconds(status_of("file").st_atim);

	ok(statvfs(".", &space));
	assert_true(space.f_flag & ST_RDONLY);
	expect_text("file", "text");
	refused(open("file", O_WRONLY), EROFS);
	refused(mkdir("new", 0777), EROFS);
	refused(unlink("file"), EROFS);
	refused(setxattr("file", "user.a", "", 0, 0), EROFS);
	remount();
	assert_int_equal(nanoseconds(status_of("file").st_atim), atime);
}

int test_lifetime(void)
{
	const struct CMUnitTest tests[] = {
		CASE(an_unlinked_open_file_works_as_any_other),
		CASE(an_unlinked_open_file_leaves_no_hidden_name),
		CASE(a_temporary_file_can_be_given_a_name),
		CASE(file_handles_survive_a_remount_and_go_stale),
		CASE(a_read_only_mount_reads_and_changes_nothing),
	};

	return RUN(tests);
}
