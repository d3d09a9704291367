/* Spoils the records of a closed store, and expects the check to notice and to repair them. */
#include <errno.h>
#include <string.h>

#include "fs/check/check.h"
#include "meta/records.h"
#include "tests/unit/support/format_1.h"
#include "tests/unit/support/mounted.h"
#include "tiers/store/home/home.h"

static struct {
	uint64_t outer, inner, file, link;
	uint8_t bytes[2 * CHUNK_BYTES];
	uint64_t salt;
	struct db *db;
	struct db_batch batch;
} tree;

/* /outer/inner/file and /link; the database is left open for spoiling. */
static struct mounted *plant(void **state)
{
	struct mounted *mounted = *state;
	tree.outer = mounted_make(mounted, ROOT_INO, "outer", S_IFDIR);
	tree.inner = mounted_make(mounted, tree.outer, "inner", S_IFDIR);
	tree.file = mounted_make(mounted, tree.inner, "file", S_IFREG);
	tree.link = mounted_make(mounted, ROOT_INO, "link", S_IFLNK);
	for (size_t i = 0; i < sizeof tree.bytes; i++)
		tree.bytes[i] = (uint8_t)(i % 251);
	mounted_write(mounted, tree.file, 0, tree.bytes, sizeof tree.bytes);
	mounted_close(mounted);

	struct error error;
	struct superblock superblock;
	bool worn;
	char path[PATH_MAX];
	assert_int_equal(superblock_read(mounted->store, &superblock, &worn, &error), 0);
	tree.salt = superblock.salt;
	assert_int_equal(path_join(path, mounted->store, HOME_DATABASE, &error), 0);
	assert_int_equal(
		db_open(path, &(struct db_config){DB_WRITE, 16 * MIB, false}, &tree.db, &error), 0);
	return mounted;
}

static struct key name_key(uint64_t directory, const char *name)
{
	return (struct key){directory, KEY_ENTRY, name_index(name, strlen(name), tree.salt)};
}

static struct inode stored_inode(uint64_t ino)
{
	struct inode inode;
	struct db_snapshot *snapshot = db_snapshot_take(tree.db);
	assert_int_equal(db_get_inode(snapshot, ino, &inode), 0);
	db_snapshot_release(snapshot);
	return inode;
}

static struct check run_check(const struct mounted *mounted, bool repair)
{
	struct check check = {0};
	struct error error;
	if (fs_check(mounted->store, &mounted->options, repair, &check, &error))
		fail_msg("%s", error.text);
	return check;
}

static void spoil_and_repair(struct mounted *mounted, uint64_t problems_left)
{
	struct error error;
	assert_int_equal(db_commit(tree.db, &tree.batch, &error), 0);
	db_batch_free(&tree.batch);
	db_close(tree.db);
	/* The backing's copy would undo it all. */
	char backing[PATH_MAX];
	assert_int_equal(path_join(backing, mounted->store, HOME_BACKING, &error), 0);
	assert_int_equal(make_format_1(mounted->store, backing, &error), 0);
	mounted->options.salvage = true;
	uint64_t found = run_check(mounted, false).problems;
	assert_true(found > problems_left);
	assert_int_equal(run_check(mounted, false).problems, found);
	struct check repairing = run_check(mounted, true);
	assert_int_equal(repairing.problems - repairing.repaired, problems_left);
	assert_int_equal(run_check(mounted, false).problems, problems_left);
	mounted_open(mounted);
}

static void expect_file(struct mounted *mounted, uint64_t offset)
{
	static uint8_t bytes[sizeof tree.bytes];
	assert_int_equal(fs_read_into(mounted->fs, tree.file, offset, bytes, sizeof bytes - offset),
			 sizeof bytes - offset);
	assert_memory_equal(bytes, tree.bytes + offset, sizeof bytes - offset);
}

static uint64_t find_rescued(struct mounted *mounted, uint64_t ino)
{
	char name[64];
	snprintf(name, sizeof name, "lost+found.%ju.0", (uintmax_t)ino);
	return mounted_find(mounted, ROOT_INO, name);
}

static void a_tree_with_no_name_gets_one(void **state)
{
	struct mounted *mounted = plant(state);
	db_batch_delete(&tree.batch, name_key(tree.outer, "inner"));
	spoil_and_repair(mounted, 0);
	assert_int_equal(find_rescued(mounted, tree.inner), tree.inner);
	assert_int_equal(mounted_find(mounted, tree.inner, ".."), ROOT_INO);
	assert_int_equal(fs_rmdir(mounted->fs, ROOT_INO, "outer"), 0);
	expect_file(mounted, 0);
}

static void lost_inodes_are_made_again_from_their_records(void **state)
{
	struct mounted *mounted = plant(state);
	char target[FS_MAX_SYMLINK_BYTES + 1];
	db_batch_delete(&tree.batch, inode_key(ROOT_INO));
	db_batch_delete(&tree.batch, inode_key(tree.inner));
	db_batch_delete(&tree.batch, inode_key(tree.link));
	db_batch_put(&tree.batch, inode_key(tree.file), "junk", 4);
	/* The file ends where a chunk does, so more of it may be lost. */
	spoil_and_repair(mounted, 1);
	assert_int_equal(fs_read_into(mounted->fs, tree.file, sizeof tree.bytes, target, 1), -EIO);
	assert_int_equal(mounted_find(mounted, tree.inner, "file"), tree.file);
	assert_int_equal(fs_readlink(mounted->fs, tree.link, target), 0);
	assert_string_equal(target, "target");
	expect_file(mounted, 0);
}

static void a_name_for_nothing_gives_errors(void **state)
{
	struct mounted *mounted = plant(state);
	db_batch_delete_range(&tree.batch, inode_key(tree.file), chunk_key(tree.file, UINT64_MAX));
	spoil_and_repair(mounted, 1);
	uint8_t byte;
	assert_int_equal(mounted_find(mounted, tree.inner, "file"), tree.file);
	assert_int_equal(fs_read_into(mounted->fs, tree.file, 0, &byte, 1), -EIO);
	assert_int_equal(fs_counters(mounted->fs)->backing_set_aside, 1);
}

static void a_cycle_is_cut(void **state)
{
	struct mounted *mounted = plant(state);
	uint8_t bytes[ENTRY_MAX_BYTES];
	struct inode outer = stored_inode(tree.outer);
	outer.device = tree.inner;
	db_batch_put_inode(&tree.batch, tree.outer, &outer);
	db_batch_put(&tree.batch, name_key(tree.inner, "up"), bytes,
		     entry_encode(&(struct entry){tree.outer, S_IFDIR, "up"}, bytes));
	spoil_and_repair(mounted, 0);
	assert_int_equal(find_rescued(mounted, tree.outer), tree.outer);
	assert_int_equal(mounted_find(mounted, tree.inner, "up"), 0);
}

static void a_named_file_marked_for_deletion_is_kept(void **state)
{
	struct mounted *mounted = plant(state);
	struct inode file = stored_inode(tree.file);
	file.links = 0;
	db_batch_put_inode(&tree.batch, tree.file, &file);
	db_batch_put(&tree.batch, store_key(KEY_ORPHAN, tree.file), NULL, 0);
	spoil_and_repair(mounted, 0);
	expect_file(mounted, 0);
}

static void a_segment_wrongly_called_empty_is_kept(void **state)
{
	struct mounted *mounted = plant(state);
	db_batch_put_usage(&tree.batch, 1, &(struct segment_usage){.size = PAGE_BYTES});
	spoil_and_repair(mounted, 0);
	expect_file(mounted, 0);
}

static void a_malformed_map_reads_as_an_error_not_as_zeros(void **state)
{
	struct mounted *mounted = plant(state);
	uint8_t byte;
	db_batch_put(&tree.batch, chunk_key(tree.file, 0), "\7junk", 5);
	spoil_and_repair(mounted, 1);
	assert_int_equal(fs_read_into(mounted->fs, tree.file, 5, &byte, 1), -EIO);
	expect_file(mounted, CHUNK_BYTES);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MOUNTED_TEST(a_tree_with_no_name_gets_one),
		MOUNTED_TEST(lost_inodes_are_made_again_from_their_records),
		MOUNTED_TEST(a_name_for_nothing_gives_errors),
		MOUNTED_TEST(a_cycle_is_cut),
		MOUNTED_TEST(a_named_file_marked_for_deletion_is_kept),
		MOUNTED_TEST(a_segment_wrongly_called_empty_is_kept),
		MOUNTED_TEST(a_malformed_map_reads_as_an_error_not_as_zeros),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
