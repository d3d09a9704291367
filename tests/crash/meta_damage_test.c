/* Wrong records and damaged files in the metadata database: the check finds and repairs them. */
#include <glob.h>
#include <stdlib.h>

#include "meta/records.h"
#include "tests/crash/tamper.h"
#include "tests/unit/support/format_1.h"

enum { BYTES = 40000, VICTIM = 1, BYSTANDER = 2 };

struct surgery {
	const struct db_snapshot *snapshot;
	struct db_batch *batch;
	uint64_t victim, directory;
};

static void stock(struct rig *rig, struct surgery *surgery)
{
	struct attributes created;
	rig_mount(rig);
	surgery->victim = rig_make(rig, "victim", BYTES, VICTIM);
	rig_make(rig, "bystander", BYTES, BYSTANDER);
	assert_int_equal(fs_create(rig->fs, ROOT_INO, "directory",
				   &(struct creation){.mode = S_IFDIR | 0700}, &created),
			 0);
	surgery->directory = created.stat.st_ino;
	assert_int_equal(fs_create(rig->fs, surgery->directory, "inner",
				   &(struct creation){.mode = S_IFREG | 0600}, &created),
			 0);
	rig_unmount(rig);
}

/* The backing's copy would undo any damage to the database alone. */
static void leave_only_the_database(struct rig *rig)
{
	char backing[PATH_MAX];
	assert_int_equal(
		make_format_1(rig->store, store_file(rig, "backing", backing), &rig->error), 0);
}

/* The damage must be found, be repaired at one go, and cost the other file nothing. */
static uint64_t damage_and_repair(struct rig *rig, void (*damage)(struct surgery *))
{
	char path[PATH_MAX];
	struct surgery surgery;
	struct db *db;
	struct db_batch batch = {0};
	stock(rig, &surgery);
	struct db_config config = {.access = DB_WRITE, .memory_bytes = 8 * MIB};
	assert_int_equal(db_open(store_file(rig, "meta", path), &config, &db, &rig->error), 0);
	struct db_snapshot *snapshot = db_snapshot_take(db);
	surgery.snapshot = snapshot;
	surgery.batch = &batch;
	damage(&surgery);
	assert_int_equal(db_commit(db, surgery.batch, &rig->error), 0);
	db_batch_free(&batch);
	db_snapshot_release(snapshot);
	db_close(db);
	leave_only_the_database(rig);

	uint64_t digest = rig_digest(rig);
	struct check check = rig_check(rig, false);
	assert_true(check.problems > 0 && check.repaired == 0);
	assert_int_equal(rig_digest(rig), digest);
	rig->options.salvage = true;
	assert_int_not_equal(rig_check(rig, true).repaired, 0);

	uint64_t freed;
	rig_mount(rig);
	assert_int_equal(fs_gc(rig->fs, NULL, &freed, &rig->error), 0);
	rig_make(rig, "later", BYTES, 3);
	rig_drain(rig);
	rig_expect(rig, "bystander", BYTES, BYSTANDER);
	return surgery.victim;
}

static void expect_full_repair(void **state, void (*damage)(struct surgery *), bool keeps_data)
{
	struct rig *rig = *state;
	uint64_t victim = damage_and_repair(rig, damage);
	if (keeps_data)
		assert_int_equal(rig_read(rig, victim, 0, BYTES, VICTIM), 0);
	rig_unmount(rig);
	rig_expect_sound(rig);
}

static void raise_links(struct surgery *surgery)
{
	struct inode inode;
	assert_int_equal(db_get_inode(surgery->snapshot, surgery->victim, &inode), 0);
	inode.links += 2;
	db_batch_put_inode(surgery->batch, surgery->victim, &inode);
}

static void a_wrong_link_count(void **state)
{
	expect_full_repair(state, raise_links, true);
}

static void delete_inode(struct surgery *surgery)
{
	db_batch_delete(surgery->batch, inode_key(surgery->victim));
}

static void a_name_with_no_inode(void **state)
{
	expect_full_repair(state, delete_inode, true);
}

static void garble_directory(struct surgery *surgery)
{
	db_batch_put(surgery->batch, inode_key(surgery->directory), "garbage", 7);
}

static void a_directory_that_cannot_be_decoded(void **state)
{
	expect_full_repair(state, garble_directory, true);
}

static int delete_if_victims(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct surgery *surgery = context;
	struct entry entry;
	int result = entry_decode(value, length, &entry);
	if (!result && (entry.ino == surgery->victim || entry.ino == surgery->directory))
		db_batch_delete(surgery->batch, key);
	return result;
}

static void delete_names(struct surgery *surgery)
{
	assert_int_equal(
		db_scan_kind(surgery->snapshot, ROOT_INO, KEY_ENTRY, delete_if_victims, surgery),
		0);
}

static void inodes_with_no_name_are_given_one(void **state)
{
	expect_full_repair(state, delete_names, true);
	rig_mount(*state);
	rig_expect(*state, "lost+found.2.0", BYTES, VICTIM);
}

/* Left alone, this would have the cleaner delete live data. */
static void empty_usage(struct surgery *surgery)
{
	struct segment_usage usage;
	assert_int_equal(db_get_usage(surgery->snapshot, 1, &usage), 0);
	usage.live = 0;
	db_batch_put_usage(surgery->batch, 1, &usage);
}

static void a_wrong_count_of_live_bytes(void **state)
{
	expect_full_repair(state, empty_usage, true);
}

static int rewind_counters(void *context, UNUSED struct key key, const uint8_t *value,
			   size_t length)
{
	struct store_state found;
	int result = store_state_decode(value, length, &found);
	found.next_ino = ROOT_INO + 1;
	found.next_segment = 1;
	found.inodes += 5;
	db_batch_put_state(context, &found);
	return result;
}

static void rewind_state(struct surgery *surgery)
{
	assert_int_equal(
		db_get(surgery->snapshot, store_key(KEY_STATE, 0), rewind_counters, surgery->batch),
		0);
}

static void counters_that_would_give_numbers_out_again(void **state)
{
	expect_full_repair(state, rewind_state, true);
}

static void garble_chunk(struct surgery *surgery)
{
	db_batch_put(surgery->batch, chunk_key(surgery->victim, 0), "garbage", 7);
}

static void a_chunk_that_cannot_be_decoded_does_not_become_zeros(void **state)
{
	struct rig *rig = *state;
	uint64_t victim = damage_and_repair(rig, garble_chunk);
	assert_int_equal(rig_read(rig, victim, 0, BYTES, VICTIM), -EIO);
}

static void delete_chunk(struct surgery *surgery)
{
	db_batch_delete(surgery->batch, chunk_key(surgery->victim, 0));
}

static void a_lost_map_gives_errors_and_its_segment_outlives_the_files(void **state)
{
	struct rig *rig = *state;
	uint64_t freed;
	uint64_t victim = damage_and_repair(rig, delete_chunk);
	assert_int_equal(rig_read(rig, victim, 0, BYTES, VICTIM), -EIO);
	assert_int_equal(fs_counters(rig->fs)->backing_lost_bytes, BYTES);
	assert_int_equal(fs_unlink(rig->fs, ROOT_INO, "victim"), 0);
	assert_int_equal(fs_unlink(rig->fs, ROOT_INO, "bystander"), 0);
	assert_int_equal(fs_gc(rig->fs, NULL, &freed, &rig->error), 0);
	assert_int_equal(fs_counters(rig->fs)->backing_lost_bytes, 0);
	assert_int_equal(fs_counters(rig->fs)->backing_set_aside, 1);
	find_noise(rig, "backing/0000000001.seg", 0, VICTIM, 0);
}

/* Whatever the mount and the check make of it, nothing may read as other bytes. */
static void flipped_bits_in_rocksdbs_tables_are_noticed(void **state)
{
	struct rig *rig = *state;
	struct surgery surgery;
	char pattern[PATH_MAX];
	glob_t tables;
	stock(rig, &surgery);
	leave_only_the_database(rig);
	assert_int_equal(glob(store_file(rig, "meta/*.sst", pattern), 0, NULL, &tables), 0);
	const char *table = tables.gl_pathv[0] + strlen(rig->store) + 1;
	rig->options.create = false;
	rig->options.read_only = true;
	for (uint64_t at = 0; at < 300; at += 23) {
		flip_bits(rig, table, at, 8);
		if (rig_try_mount(rig) == 0) {
			assert_true(rig_read(rig, surgery.victim, 0, BYTES, VICTIM) < 0);
			rig_kill(rig);
		} else {
			assert_mentions(rig->error.text, "metadata database");
		}
		flip_bits(rig, table, at, 8);
	}
	globfree(&tables);
}

/* RocksDB takes such damage for the end of its log, and goes back to an older checkpoint. */
static void damage_to_rocksdbs_log_loses_nothing(void **state)
{
	enum { FILES = 12 };
	struct rig *rig = *state;
	char pattern[PATH_MAX];
	glob_t logs;
	rig_mount(rig);
	for (unsigned i = 0; i < FILES; i++) {
		rig_make(rig, (char[]){(char)('a' + i), 0}, BYTES, i);
		rig_drain(rig);
	}
	rig_kill(rig);
	assert_int_equal(glob(store_file(rig, "meta/*.log", pattern), 0, NULL, &logs), 0);
	const char *name = logs.gl_pathv[logs.gl_pathc - 1] + strlen(rig->store) + 1;
	struct image log = image_load(rig, name);
	assert_true(log.length > FILES * STORE_STATE_BYTES);
	rig->options.read_only = true;
	for (uint64_t at = 0; at < log.length; at += 97) {
		flip_bits(rig, name, at, 1);
		rig_mount(rig);
		for (unsigned i = 0; i < FILES; i++)
			rig_expect(rig, (char[]){(char)('a' + i), 0}, BYTES, i);
		rig_kill(rig);
		flip_bits(rig, name, at, 1);
	}
	free(log.bytes);
	globfree(&logs);
}

static void a_database_without_its_manifest_is_salvaged(void **state)
{
	struct rig *rig = *state;
	struct surgery surgery;
	stock(rig, &surgery);
	leave_only_the_database(rig);
	remove_file(rig, "meta/CURRENT");
	expect_refusal(rig, "metadata database");
	assert_int_not_equal(rig_check(rig, true).repaired, 0);
	rig_expect_sound(rig);
	rig_mount(rig);
	rig_expect(rig, "victim", BYTES, VICTIM);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ON_FILE(a_wrong_link_count),
		ON_FILE(a_name_with_no_inode),
		ON_FILE(a_directory_that_cannot_be_decoded),
		ON_FILE(inodes_with_no_name_are_given_one),
		ON_FILE(a_wrong_count_of_live_bytes),
		ON_FILE(counters_that_would_give_numbers_out_again),
		ON_FILE(a_chunk_that_cannot_be_decoded_does_not_become_zeros),
		ON_FILE(a_lost_map_gives_errors_and_its_segment_outlives_the_files),
		ON_FILE(flipped_bits_in_rocksdbs_tables_are_noticed),
		ON_FILE(damage_to_rocksdbs_log_loses_nothing),
		ON_FILE(a_database_without_its_manifest_is_salvaged),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
