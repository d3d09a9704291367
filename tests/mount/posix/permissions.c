/* Modes, ownership, ACLs, and the privileges a file loses when it changes. */
#include <acl/libacl.h>
#include <linux/capability.h>
#include <sys/xattr.h>

#include "tests/mount/posix/posix.h"

static void make_owned(const char *path, mode_t mode)
{
	make_file(path, "text");
	ok(chown(path, OWNER, TEAM));
	ok(chmod(path, mode));
}

static void set_acl(const char *path, acl_type_t type, const char *text)
{
	acl_t acl = acl_from_text(text);

	assert_non_null(acl);
	ok(acl_set_file(path, type, acl));
	acl_free(acl);
}

static void expect_acl(const char *path, acl_type_t type, const char *expected)
{
	acl_t acl = acl_get_file(path, type);
	char *text = acl_to_any_text(acl, NULL, ',', TEXT_ABBREVIATE | TEXT_NUMERIC_IDS);

	assert_non_null(text);
	assert_string_equal(text, expected);
	acl_free(text);
	acl_free(acl);
}

TEST(modes_keep_strangers_out)
{
	make_owned("file", 0640);
	ok(chmod(".", 01777));
	become(STRANGER, STRANGER);
	refused(open("file", O_RDONLY), EACCES);
	refused(chmod("file", 0666), EPERM);
	refused(unlink("file"), EPERM);
	become(STRANGER, TEAM);
	expect_text("file", "text");
	refused(truncate("file", 0), EACCES);
	umask(027);
	make_file("new", "");
	assert_int_equal(permissions_of("new"), 0640);
	assert_int_equal(status_of("new").st_uid, STRANGER);
	assert_int_equal(status_of("new").st_gid, TEAM);
}

TEST(setgid_directories_pass_on_their_group)
{
	ok(chown(".", 0, TEAM));
	ok(chmod(".", 02777));
	become(STRANGER, STRANGER);
	ok(mkdir("directory", 0777));
	ok(symlink("x", "link"));
	ok(mknod("program", S_IFREG | 02755, 0));
	assert_int_equal(status_of("directory").st_gid, TEAM);
	assert_int_equal(permissions_of("directory"), 02755);
	assert_int_equal(status_of("link").st_gid, TEAM);
	assert_int_equal(status_of("program").st_gid, TEAM);
	assert_int_equal(permissions_of("program"), 0755);
}

enum edit { WRITE, WRITE_ONLY, WRITE_DIRECT, TRUNCATE, OPEN_TRUNCATE, PUNCH, COPY, EDITS };

static void edit_file(enum edit edit)
{
	static const int flags[EDITS] = {
		O_RDWR, O_WRONLY, O_RDWR | O_DIRECT, O_RDWR, O_RDWR | O_TRUNC, O_RDWR, O_RDWR};
	static _Alignas(PAGE) const char page[PAGE];
	int fd = open_file("file", flags[edit]);

	if (edit <= WRITE_DIRECT)
		ok(write(fd, page, PAGE));
	else if (edit == TRUNCATE)
		ok(ftruncate(fd, 1));
	else if (edit == PUNCH)
		ok(fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, 1));
	else if (edit == COPY)
		ok(copy_file_range(fd, &(off_t){0}, fd, &(off_t){2}, 1, 0));
	ok(close(fd));
}

static void expect_edits_leave(mode_t before, uid_t uid, gid_t gid, mode_t after)
{
	for (enum edit edit = 0; edit < EDITS; edit++) {
		make_owned("file", before);
		become(uid, gid);
		edit_file(edit);
		become(0, 0);
		if (permissions_of("file") != after)
			fail_msg("edit %d left mode %o as %o, expected %o", edit, before,
				 permissions_of("file"), after);
	}
}

TEST(a_strangers_edit_clears_setuid_and_setgid)
{
	expect_edits_leave(06777, STRANGER, STRANGER, 0777);
}

TEST(setgid_without_execute_stays_only_for_a_member)
{
	expect_edits_leave(02666, STRANGER, TEAM, 02666);
	expect_edits_leave(02666, STRANGER, STRANGER, 0666);
}

TEST(roots_edit_keeps_setuid)
{
	expect_edits_leave(06777, 0, 0, 06777);
}

TEST(chown_clears_setuid_except_on_directories)
{
	make_owned("file", 06755);
	ok(chown("file", STRANGER, TEAM));
	assert_int_equal(permissions_of("file"), 0755);
	ok(chmod(".", 06777));
	ok(chown(".", STRANGER, TEAM));
	assert_int_equal(permissions_of("."), 06777);
}

TEST(any_edit_drops_file_capabilities)
{
	const struct vfs_cap_data capabilities = {.magic_etc = htole32(VFS_CAP_REVISION_2)};

	for (enum edit edit = 0; edit < EDITS; edit++) {
		make_owned("file", 0777);
		ok(setxattr("file", "security.capability", &capabilities, sizeof capabilities, 0));
		edit_file(edit);
		refused(getxattr("file", "security.capability", NULL, 0), ENODATA);
	}
}

TEST(an_acl_grants_access_and_follows_the_mode)
{
	make_owned("file", 0600);
	set_acl("file", ACL_TYPE_ACCESS, "u::rw-,u:61002:rw-,g::---,m::rw-,o::---");
	assert_int_equal(permissions_of("file"), 0660);
	become(STRANGER, STRANGER);
	make_file("file", "theirs");
	become(0, 0);
	ok(chmod("file", 0740));
	remount();
	expect_acl("file", ACL_TYPE_ACCESS, "u::rwx,u:61002:rw-,g::---,m::r--,o::---");
	become(STRANGER, STRANGER);
	expect_text("file", "theirs");
	refused(open("file", O_WRONLY), EACCES);
}

TEST(an_acl_that_a_mode_can_express_is_not_stored)
{
	make_owned("file", 0600);
	set_acl("file", ACL_TYPE_ACCESS, "u::rw-,u:61002:rw-,g::---,m::rw-,o::---");
	set_acl("file", ACL_TYPE_ACCESS, "u::rwx,g::r-x,o::r--");
	assert_int_equal(permissions_of("file"), 0754);
	assert_int_equal(listxattr("file", NULL, 0), 0);
}

TEST(an_acl_set_by_a_non_member_clears_setgid)
{
	make_owned("file", 02755);
	become(OWNER, TEAM);
	set_acl("file", ACL_TYPE_ACCESS, "u::rwx,u:61002:r-x,g::r-x,m::r-x,o::---");
	assert_int_equal(permissions_of("file"), 02750);
	become(OWNER, OWNER);
	set_acl("file", ACL_TYPE_ACCESS, "u::rwx,u:61002:r--,g::r-x,m::r-x,o::---");
	assert_int_equal(permissions_of("file"), 0750);
}

TEST(default_acls_are_inherited_in_place_of_the_umask)
{
	static const char acl[] = "u::rwx,u:61002:rwx,g::r-x,m::rwx,o::---";

	set_acl(".", ACL_TYPE_DEFAULT, acl);
	umask(077);
	ok(mkdir("directory", 0777));
	make_file("directory/file", "");
	ok(mkfifo("fifo", 0666));
	ok(symlink("x", "link"));
	expect_acl("directory", ACL_TYPE_DEFAULT, acl);
	expect_acl("directory", ACL_TYPE_ACCESS, acl);
	expect_acl("directory/file", ACL_TYPE_ACCESS, "u::rw-,u:61002:rwx,g::r-x,m::rw-,o::---");
	assert_int_equal(permissions_of("fifo"), 0660);
	assert_int_equal(permissions_of("link"), 0777);
	ok(acl_delete_def_file("."));
	make_file("plain", "");
	assert_int_equal(permissions_of("plain"), 0600);
}

int test_permissions(void)
{
	const struct CMUnitTest tests[] = {
		CASE(modes_keep_strangers_out),
		CASE(setgid_directories_pass_on_their_group),
		CASE(a_strangers_edit_clears_setuid_and_setgid),
		CASE(setgid_without_execute_stays_only_for_a_member),
		CASE(roots_edit_keeps_setuid),
		CASE(chown_clears_setuid_except_on_directories),
		CASE(any_edit_drops_file_capabilities),
		CASE(an_acl_grants_access_and_follows_the_mode),
		CASE(an_acl_that_a_mode_can_express_is_not_stored),
		CASE(an_acl_set_by_a_non_member_clears_setgid),
		CASE(default_acls_are_inherited_in_place_of_the_umask),
	};

	return RUN(tests);
}
