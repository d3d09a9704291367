/* Chains of failures that are too long for the simulator to come upon, with RocksDB itself. */
#include <fcntl.h>

#include "tests/crash/rig.h"
#include "tests/crash/wrap.h"
#include "tests/unit/support/format_1.h"
#include "tiers/backing/appender.h"
#include "tiers/backing/block.h"
#include "tiers/io/files.h"
#include "tiers/io/persist.h"

WRAP(persist_commit);
WRAP(persist_sync);
WRAP(appender_sync);
WRAP(block_writer_sync);
WRAP(persist_mkdir);
WRAP(persist_rename);
WRAP(persist_sync_directory);

enum { BYTES = 3 * FRAME_BYTES };

/* Of the calls to come, `spared` work, then `failing` fail. */
static struct outage {
	unsigned spared, failing;
	int error;
} commits, syncs, segment_syncs, history_syncs, renames;

static char renamed_in[PATH_MAX]; /* a directory that has not been synced since */
static unsigned early_mkdirs;

static int strike(struct outage *outage)
{
	if (outage->spared) {
		outage->spared--;
		return 0;
	}
	if (!outage->failing)
		return 0;
	outage->failing--;
	return outage->error;
}

int __wrap_persist_commit(struct db *db, const struct db_batch *batch, struct error *error)
{
	int result = strike(&commits);
	return result ? error_errno(error, result, "cannot write the metadata database")
		      : __real_persist_commit(db, batch, error);
}

int __wrap_persist_sync(int fd)
{
	int result = strike(&syncs);
	return result ? result : __real_persist_sync(fd);
}

int __wrap_appender_sync(struct appender *appender)
{
	int result = appender->unsynced ? strike(&segment_syncs) : 0;
	return result ? result : __real_appender_sync(appender);
}

int __wrap_block_writer_sync(struct block_writer *writer)
{
	int result = strike(&history_syncs);
	return result ? result : __real_block_writer_sync(writer);
}

/* Fails only after it has happened, which leaves what a kill would. */
int __wrap_persist_rename(const char *from, const char *to)
{
	path_parent(renamed_in, to);
	int result = __real_persist_rename(from, to);
	return result ? result : strike(&renames);
}

int __wrap_persist_sync_directory(const char *path)
{
	if (strcmp(path, renamed_in) == 0)
		renamed_in[0] = 0;
	return __real_persist_sync_directory(path);
}

int __wrap_persist_mkdir(const char *path)
{
	early_mkdirs += renamed_in[0] != 0;
	return __real_persist_mkdir(path);
}

/* Without the superblock, a power cut would leave a directory that looks like someone else's. */
static void a_resumed_creation_syncs_the_superblock_first(void **state)
{
	struct rig *rig = *state;
	renames = (struct outage){.failing = 1, .error = -EIO};
	assert_int_equal(rig_try_mount(rig), -EIO);
	assert_true(renamed_in[0]);
	early_mkdirs = 0;
	rig_mount(rig);
	assert_int_equal(early_mkdirs, 0);
}

static void frames_that_were_never_committed_do_not_come_back_from_the_page_tier(void **state)
{
	struct rig *rig = *state;
	rig->options.cache.policy = POLICY_PAGING;
	rig->options.cache.nvm_admission = false;
	rig_mount(rig);
	uint64_t ino = rig_make(rig, "file", BYTES, 1);
	rig_kill(rig);

	commits = (struct outage){.failing = UINT_MAX, .error = -ENOSPC};
	rig_mount(rig);
	assert_int_equal(fs_drain(rig->fs, &rig->error), -ENOSPC);
	rig_kill(rig);

	commits.failing = 0;
	rig_mount(rig);
	assert_int_equal(rig_write(rig, ino, 0, BYTES, 2), 0);
	rig_drain(rig);
	rig_expect(rig, "file", BYTES, 2);
}

static void cleaning_goes_on_after_a_commit_that_failed(void **state)
{
	struct rig *rig = *state;
	rig_mount(rig);
	for (unsigned spared = 0; spared < 4; spared++) {
		uint64_t ino = rig_make(rig, "file", 8 * (size_t)BYTES, 1);
		struct attributes changed;
		rig_drain(rig);
		struct changing cut = {.fields = CHANGE_SIZE, .size = BYTES};
		assert_int_equal(fs_setattr(rig->fs, ino, &cut, NULL, &changed), 0);
		commits = (struct outage){spared, 1, -EIO};
		int result = fs_drain(rig->fs, &rig->error);
		assert_true(result == 0 || result == -EIO);
		assert_int_equal(commits.failing, 0);
		rig_drain(rig);
		rig_expect(rig, "file", BYTES, 1);
		assert_in_range(fs_counters(rig->fs)->backing_stored_bytes, BYTES, 2 * BYTES);
		assert_int_equal(fs_unlink(rig->fs, ROOT_INO, "file"), 0);
	}
	rig_unmount(rig);
	rig_expect_sound(rig);
}

/* The history has the cleaner's commit, and the next checkpoint wants its segment's number. */
static void a_commit_that_failed_is_withdrawn_before_its_segment_is_replaced(void **state)
{
	struct rig *rig = *state;
	struct attributes changed;
	rig_mount(rig);
	uint64_t ino = rig_make(rig, "file", 2 * (size_t)BYTES, 1);
	rig_drain(rig);
	struct changing cut = {.fields = CHANGE_SIZE, .size = FRAME_BYTES};
	assert_int_equal(fs_setattr(rig->fs, ino, &cut, NULL, &changed), 0);
	commits = (struct outage){1, 1, -EIO};
	assert_int_equal(fs_drain(rig->fs, &rig->error), -EIO);

	rig_make(rig, "other", BYTES, 2);
	commits = (struct outage){0, 1, -EIO};
	segment_syncs = (struct outage){1, 1, -EIO};
	assert_int_equal(fs_drain(rig->fs, &rig->error), -EIO);
	assert_int_equal(commits.failing + segment_syncs.failing, 0);
	rig_kill(rig);
	rig_mount(rig);
	rig_expect(rig, "file", FRAME_BYTES, 1);
	rig_expect(rig, "other", BYTES, 2);
}

static void a_failed_sync_succeeds_only_once_the_data_is_written_elsewhere(void **state)
{
	struct rig *rig = *state;
	rig_mount(rig);
	rig_make(rig, "file", BYTES, 1);
	syncs = (struct outage){.failing = 3, .error = -EIO};
	while (syncs.failing)
		assert_int_equal(fs_sync(rig->fs), -EIO);
	assert_int_equal(fs_counters(rig->fs)->backing_logical_bytes, 0);
	assert_int_equal(fs_sync(rig->fs), 0);
	assert_int_equal(fs_counters(rig->fs)->backing_logical_bytes, BYTES);
	rig_make(rig, "later", BYTES, 2);
	rig_kill(rig);
	rig_mount(rig);
	rig_expect(rig, "file", BYTES, 1);
	rig_expect(rig, "later", BYTES, 2);
}

static void a_sync_that_failed_ahead_of_time_is_not_tried_again(void **state)
{
	struct rig *rig = *state;
	rig_mount(rig);
	rig_make(rig, "first", BYTES, 1);
	fs_sync_ahead(rig->fs);
	uint64_t log_syncs = fs_counters(rig->fs)->log_syncs;
	assert_int_equal(fs_sync(rig->fs), 0);
	assert_int_equal(fs_counters(rig->fs)->log_syncs, log_syncs);
	assert_int_equal(fs_counters(rig->fs)->backing_logical_bytes, 0);

	rig_make(rig, "second", BYTES, 2);
	syncs = (struct outage){.failing = 1, .error = -EIO};
	fs_sync_ahead(rig->fs);
	assert_int_equal(syncs.failing, 0);
	assert_int_equal(fs_sync(rig->fs), 0);
	assert_int_equal(fs_counters(rig->fs)->backing_logical_bytes, 2 * BYTES);
}

static uint64_t make_directory(struct rig *rig, const char *name)
{
	struct attributes made;
	assert_int_equal(
		fs_create(rig->fs, ROOT_INO, name, &(struct creation){.mode = S_IFDIR}, &made), 0);
	fs_forget(rig->fs, made.stat.st_ino, 1);
	return made.stat.st_ino;
}

static void expect_absent(struct rig *rig, const char *name)
{
	struct attributes found;
	assert_int_equal(fs_lookup(rig->fs, ROOT_INO, name, &found), -ENOENT);
}

static void expect_no_effect_from_failed_syncs(struct rig *rig)
{
	struct attributes made;
	struct creation directory = {.mode = S_IFDIR};
	rig_mount(rig);
	uint64_t ino = rig_make(rig, "file", BYTES, 1);

	/* The checkpoint that follows works, so not even a replay can bring it back. */
	syncs = (struct outage){.failing = 1, .error = -EIO};
	assert_int_equal(fs_create(rig->fs, ROOT_INO, "refused", &directory, &made), -EIO);
	expect_absent(rig, "refused");
	rig_kill(rig);
	rig_mount(rig);
	expect_absent(rig, "refused");

	assert_int_equal(rig_write(rig, ino, 0, BYTES, 2), 0);
	syncs = (struct outage){.failing = UINT_MAX, .error = -EIO};
	assert_int_equal(fs_unlink(rig->fs, ROOT_INO, "file"), -EIO);
	assert_int_equal(rig_write(rig, ino, 0, BYTES, 3), -EIO);
	rig_expect(rig, "file", BYTES, 2);
	syncs.failing = 0;
	make_directory(rig, "refused");
	rig_kill(rig);
	rig_mount(rig);
	rig_expect(rig, "file", BYTES, 2);
	rig_unmount(rig);
	rig_expect_sound(rig);
}

static void a_durable_operation_whose_sync_fails_has_no_effect(void **state)
{
	struct rig *rig = *state;
	rig->options.durability = DURABILITY_WRITE;
	expect_no_effect_from_failed_syncs(rig);
}

static void nor_has_one_on_a_dirsync_mount(void **state)
{
	struct rig *rig = *state;
	rig->options.dirsync = true;
	expect_no_effect_from_failed_syncs(rig);
}

/* Deleted files are freed ahead of a checkpoint that does not fit. */
static void a_store_that_crashed_while_full_is_sound(void **state)
{
	struct rig *rig = *state;
	rig_mount(rig);
	rig_make(rig, "deleted", BYTES, 1);
	rig_make(rig, "moved", BYTES, 2);
	uint64_t directory = make_directory(rig, "directory");
	assert_int_equal(fs_rename(rig->fs, &(struct renaming){ROOT_INO, directory, "moved",
							       "moved", 0, 0, 0, NULL}),
			 0);
	rig_drain(rig);

	assert_int_equal(fs_rename(rig->fs, &(struct renaming){directory, ROOT_INO, "moved",
							       "moved", 0, 0, 0, NULL}),
			 0);
	assert_int_equal(fs_rmdir(rig->fs, ROOT_INO, "directory"), 0);
	assert_int_equal(fs_unlink(rig->fs, ROOT_INO, "deleted"), 0);
	rig_make(rig, "pending", BYTES, 3);
	assert_int_equal(fs_sync(rig->fs), 0);
	segment_syncs = (struct outage){0, UINT_MAX, -ENOSPC};
	assert_int_equal(fs_drain(rig->fs, &rig->error), -ENOSPC);
	assert_int_equal(fs_counters(rig->fs)->backing_logical_bytes, BYTES);
	rig_kill(rig);

	segment_syncs.failing = 0;
	rig_expect_sound(rig);
	assert_int_equal(rig_check(rig, true).problems, 0);
	rig_mount(rig);
	rig_expect(rig, "moved", BYTES, 2);
	rig_expect(rig, "pending", BYTES, 3);
}

static void an_upgrade_with_no_room_for_a_history_still_frees_space(void **state)
{
	struct rig *rig = *state;
	char backing[PATH_MAX];
	rig_mount(rig);
	rig_make(rig, "deleted", BYTES, 1);
	rig_unmount(rig);
	rig_mount(rig);
	rig_make(rig, "kept", BYTES, 2);
	rig_unmount(rig);
	assert_int_equal(path_join(backing, rig->store, "backing", &rig->error), 0);
	assert_int_equal(make_format_1(rig->store, backing, &rig->error), 0);

	history_syncs = (struct outage){0, UINT_MAX, -ENOSPC};
	rig_mount(rig);
	assert_int_equal(fs_unlink(rig->fs, ROOT_INO, "deleted"), 0);
	assert_int_equal(fs_drain(rig->fs, &rig->error), -ENOSPC);
	assert_in_range(fs_counters(rig->fs)->backing_stored_bytes, BYTES, 2 * BYTES - 1);
	rig_kill(rig);
	history_syncs.failing = 0;
	rig_mount(rig);
	rig_expect(rig, "kept", BYTES, 2);
	rig_unmount(rig);
	rig_expect_sound(rig);
}

static blkcnt_t blocks_of(struct rig *rig, uint64_t ino)
{
	struct attributes attributes;
	assert_int_equal(fs_getattr(rig->fs, ino, &attributes), 0);
	return attributes.stat.st_blocks;
}

/* The kernel caches the count, and hears of no checkpoint. One that fails stays under way. */
static void a_checkpoint_does_not_change_a_block_count(void **state)
{
	struct rig *rig = *state;
	struct dice dice = {1};
	rig_mount(rig);
	uint64_t ino = rig_create(rig, "sparse");
	for (int round = 0; round < 100; round++) {
		for (uint32_t writes = 1 + roll(&dice, 3); writes--;)
			assert_int_equal(rig_write(rig, ino, roll(&dice, FRAME_BYTES),
						   1 + roll(&dice, 300), 1),
					 0);
		commits = (struct outage){0, 1, -EIO};
		assert_int_equal(fs_checkpoint(rig->fs, &rig->error), -EIO);
		for (uint32_t punches = 1 + roll(&dice, 3); punches--;) {
			struct allocating punch = {.mode = FALLOC_FL_PUNCH_HOLE |
							   FALLOC_FL_KEEP_SIZE,
						   .offset = roll(&dice, FRAME_BYTES),
						   .length = 1 + roll(&dice, FRAME_BYTES)};
			assert_int_equal(fs_fallocate(rig->fs, ino, &punch), 0);
		}
		blkcnt_t before = blocks_of(rig, ino);
		rig_drain(rig);
		assert_int_equal(blocks_of(rig, ino), before);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ON_BOTH_MEDIA(frames_that_were_never_committed_do_not_come_back_from_the_page_tier),
		ON_FILE(a_resumed_creation_syncs_the_superblock_first),
		ON_FILE(cleaning_goes_on_after_a_commit_that_failed),
		ON_FILE(a_commit_that_failed_is_withdrawn_before_its_segment_is_replaced),
		ON_FILE(a_failed_sync_succeeds_only_once_the_data_is_written_elsewhere),
		ON_FILE(a_sync_that_failed_ahead_of_time_is_not_tried_again),
		ON_FILE(a_durable_operation_whose_sync_fails_has_no_effect),
		ON_FILE(nor_has_one_on_a_dirsync_mount),
		ON_FILE(an_upgrade_with_no_room_for_a_history_still_frees_space),
		ON_FILE(a_checkpoint_does_not_change_a_block_count),
		ON_FILE(a_store_that_crashed_while_full_is_sound),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
