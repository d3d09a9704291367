/* Each limit can be reached, and one step beyond it is refused with the right errno. */
#include <limits.h>
#include <sys/xattr.h>

#include "fs/ops/fs.h"
#include "tests/mount/posix/posix.h"

static const char *text_of_length(size_t length)
{
	static char text[FS_MAX_XATTR_BYTES + 2];

	memset(text, 'x', length);
	text[length] = '\0';
	return text;
}

TEST(name_length)
{
	make_file(text_of_length(NAME_MAX), "text");
	remount();
	expect_text(text_of_length(NAME_MAX), "text");
	make_file("file", "");

	const char *too_long = text_of_length(NAME_MAX + 1);

	refused(access(too_long, F_OK), ENAMETOOLONG);
	refused(mkdir(too_long, 0777), ENAMETOOLONG);
	refused(open(too_long, O_WRONLY | O_CREAT, 0666), ENAMETOOLONG);
	refused(link("file", too_long), ENAMETOOLONG);
	refused(rename("file", too_long), ENAMETOOLONG);
}

TEST(symlink_length)
{
	char target[FS_MAX_SYMLINK_BYTES + 2] = "";

	refused(symlink(text_of_length(FS_MAX_SYMLINK_BYTES + 1), "link"), ENAMETOOLONG);
	ok(symlink(text_of_length(FS_MAX_SYMLINK_BYTES), "link"));
	remount();
	ok(readlink("link", target, sizeof target - 1));
	assert_string_equal(target, text_of_length(FS_MAX_SYMLINK_BYTES));
}

TEST(file_size)
{
	const off_t largest = on_reference() ? ((off_t)1 << 44) - PAGE : (off_t)FS_MAX_FILE_BYTES;
	int fd = open_file("file", O_RDWR | O_CREAT);
	char last = 0;

	assert_int_equal(ok(pwrite(fd, "z", 1, largest - 1)), 1);
	refused(fallocate(fd, 0, largest, 1), EFBIG);
	refused(write(open_file("file", O_WRONLY | O_APPEND), "z", 1), EFBIG);
	closefrom(fd);
	remount();
	assert_int_equal(status_of("file").st_size, largest);
	fd = open_file("file", O_RDWR);
	assert_int_equal(ok(pread(fd, &last, 1, largest - 1)), 1);
	assert_int_equal(last, 'z');
	assert_in_range(lseek(fd, 0, SEEK_DATA), largest - CHUNK, largest - 1);
	ok(ftruncate(fd, 0));
	drain();
}

TEST(xattr_value_size)
{
	static char found[FS_MAX_XATTR_BYTES];
	const char *value = text_of_length(FS_MAX_XATTR_BYTES + 1);

	refused(setxattr(".", "user.a", value, FS_MAX_XATTR_BYTES + 1, 0), E2BIG);
	ok(setxattr(".", "user.a", value, FS_MAX_XATTR_BYTES, 0));
	remount();
	assert_int_equal(getxattr(".", "user.a", found, sizeof found), sizeof found);
	assert_memory_equal(found, value, sizeof found);
}

TEST(xattr_names_stop_while_they_can_still_be_listed)
{
	static char names[FS_MAX_XATTR_LIST_BYTES];
	char name[XATTR_NAME_MAX + 1];
	size_t count = 0;
	int result;

	do {
		snprintf(name, sizeof name, "user.%0250zu", count);
		result = setxattr(".", name, "", 0, 0);
	} while (result == 0 && ++count <= sizeof names / sizeof name);
	refused(result, ENOSPC);
	assert_int_equal(listxattr(".", names, sizeof names), count * sizeof name);
	if (!on_reference())
		assert_int_equal(count, sizeof names / sizeof name);
}

TEST(link_count)
{
	char name[16];

	make_file("file", "");
	for (int i = 1; i < FS_MAX_LINKS; i++) {
		snprintf(name, sizeof name, "%d", i);
		ok(link("file", name));
	}
	refused(link("file", "another"), EMLINK);
	assert_int_equal(status_of("file").st_nlink, FS_MAX_LINKS);
	ok(unlink("1"));
	ok(link("file", "another"));
}

int test_limits(void)
{
	const struct CMUnitTest tests[] = {
		CASE(name_length),
		CASE(symlink_length),
		CASE(file_size),
		CASE(xattr_value_size),
		CASE(xattr_names_stop_while_they_can_still_be_listed),
		CASE(link_count),
	};

	return RUN(tests);
}
