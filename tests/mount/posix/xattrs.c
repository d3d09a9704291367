/* Extended attributes. */
#include <sys/xattr.h>

#include "tests/mount/posix/posix.h"

TEST(set_get_replace_and_remove)
{
	char value[8];

	refused(getxattr(".", "user.a", value, sizeof value), ENODATA);
	refused(setxattr(".", "user.a", "1", 1, XATTR_REPLACE), ENODATA);
	ok(setxattr(".", "user.a", "1", 1, XATTR_CREATE));
	drain();
	refused(setxattr(".", "user.a", "2", 1, XATTR_CREATE), EEXIST);
	ok(setxattr(".", "user.a", "x\0y", 3, XATTR_REPLACE));
	ok(setxattr(".", "user.ab", "", 0, 0));
	crash_and_remount();
	assert_int_equal(getxattr(".", "user.ab", value, sizeof value), 0);
	assert_int_equal(getxattr(".", "user.a", NULL, 0), 3);
	refused(getxattr(".", "user.a", value, 2), ERANGE);
	assert_int_equal(getxattr(".", "user.a", value, sizeof value), 3);
	assert_memory_equal(value, "x\0y", 3);
	ok(removexattr(".", "user.a"));
	refused(removexattr(".", "user.a"), ENODATA);
	assert_int_equal(listxattr(".", NULL, 0), sizeof "user.ab");
	refused(listxattr(".", value, 3), ERANGE);
}

TEST(trusted_names_are_listed_only_to_root)
{
	char names[64];

	ok(setxattr(".", "trusted.a", "1", 1, 0));
	ok(setxattr(".", "user.a", "1", 1, 0));
	assert_int_equal(listxattr(".", names, sizeof names), sizeof "trusted.a" + sizeof "user.a");
	become(STRANGER, STRANGER);
	assert_int_equal(listxattr(".", names, sizeof names), sizeof "user.a");
	assert_string_equal(names, "user.a");
}

TEST(unknown_namespaces_are_refused)
{
	refused(setxattr(".", "other.a", "1", 1, 0), EOPNOTSUPP);
	refused(setxattr(".", "system.a", "1", 1, 0), EOPNOTSUPP);
	refused(setxattr(".", "user.", "1", 1, 0), EINVAL);
}

TEST(attributes_belong_to_the_inode)
{
	make_file("file", "");
	ok(setxattr("file", "user.a", "1", 1, 0));
	ok(rename("file", "moved"));
	make_file("file", "");
	ok(symlink("moved", "link"));
	ok(lsetxattr("link", "trusted.b", "22", 2, 0));
	assert_int_equal(listxattr("file", NULL, 0), 0);
	assert_int_equal(listxattr("moved", NULL, 0), sizeof "user.a");
	assert_int_equal(lgetxattr("link", "trusted.b", NULL, 0), 2);
}

int test_xattrs(void)
{
	const struct CMUnitTest tests[] = {
		CASE(set_get_replace_and_remove),
		CASE(trusted_names_are_listed_only_to_root),
		CASE(unknown_namespaces_are_refused),
		CASE(attributes_belong_to_the_inode),
	};

	return RUN(tests);
}
