/* A log, label or superblock that is damaged, missing, stale or another store's. */
#include <stdlib.h>

#include "meta/records.h"
#include "tests/crash/tamper.h"
#include "tiers/io/envelope.h"
#include "tiers/log/label.h"

enum { BYTES = 20000, OLD = 1, NEW = 2, NEWER = 3, VERSION_AT = MAGIC_BYTES };

/* Leaves "old" checkpointed, and "new" and "newer" synced in the log only. */
static struct rig *crashed(void **state)
{
	struct rig *rig = *state;
	rig_mount(rig);
	rig_make(rig, "old", BYTES, OLD);
	rig_drain(rig);
	rig_make(rig, "new", BYTES, NEW);
	assert_int_equal(fs_sync(rig->fs), 0);
	rig_make(rig, "newer", BYTES, NEWER);
	assert_int_equal(fs_sync(rig->fs), 0);
	rig_kill(rig);
	return rig;
}

static void expect_everything(struct rig *rig)
{
	rig_mount(rig);
	rig_expect(rig, "old", BYTES, OLD);
	rig_expect(rig, "new", BYTES, NEW);
	rig_expect(rig, "newer", BYTES, NEWER);
}

static void expect_discarding_to_work(struct rig *rig)
{
	assert_mentions(rig->error.text, "discard_log");
	rig->options.discard_log = true;
	rig_mount(rig);
	assert_int_equal(rig_find(rig, "new"), 0);
	rig_make(rig, "after", BYTES, 4);
	rig_kill(rig);

	rig->options.discard_log = false;
	rig_mount(rig);
	rig_expect(rig, "old", BYTES, OLD);
	rig_expect(rig, "after", BYTES, 4);
	assert_int_equal(rig_find(rig, "newer"), 0);
	rig_unmount(rig);
	rig_expect_sound(rig);
}

static void damage_in_the_middle_is_not_taken_for_the_end(void **state)
{
	struct rig *rig = crashed(state);
	flip_bits(rig, "nvm", find_noise(rig, "nvm", 0, NEW, 5000), 1);
	expect_refusal(rig, "is damaged at byte");
	assert_int_not_equal(rig_check(rig, false).problems, 0);
	assert_mentions(rig->findings, "log");
	expect_refusal(rig, "acknowledged");
	expect_discarding_to_work(rig);
}

/* Every byte of a record's head is either padding or is noticed. */
static void no_flipped_bit_loses_a_record_silently(void **state)
{
	struct rig *rig = crashed(state);
	uint64_t payload = find_noise(rig, "nvm", 0, NEW, 0);
	unsigned refusals = 0;
	rig->options.read_only = true;
	for (uint64_t at = payload - 200; at < payload + 8; at += 3) {
		flip_bits(rig, "nvm", at, (uint8_t)(1 << at % 8));
		if (rig_try_mount(rig)) {
			assert_mentions(rig->error.text, "is damaged at byte");
			refusals++;
		} else {
			rig_expect(rig, "new", BYTES, NEW);
			rig_expect(rig, "newer", BYTES, NEWER);
			rig_kill(rig);
		}
		flip_bits(rig, "nvm", at, (uint8_t)(1 << at % 8));
	}
	assert_true(refusals > 40);
}

static void a_wiped_stretch_of_the_log_is_refused(void **state)
{
	struct rig *rig = crashed(state);
	struct image nvm = image_load(rig, "nvm");
	memset(nvm.bytes + LABEL_AREA_BYTES, 0,
	       find_noise(rig, "nvm", 0, NEW, BYTES - 100) - LABEL_AREA_BYTES);
	image_save(rig, "nvm", nvm);
	free(nvm.bytes);
	expect_refusal(rig, "is damaged at byte");
	expect_discarding_to_work(rig);
}

static void free_attachment(struct attachment *attachment)
{
	free(attachment);
}

static struct attachment *create_attachment(void)
{
	struct attachment *attachment = must_calloc(1, sizeof *attachment);
	attachment->destroy = free_attachment;
	return attachment;
}

static const struct attachment *attach(struct rig *rig, uint64_t ino)
{
	struct attributes held;
	assert_int_equal(fs_hold(rig->fs, ino, &held), 0);
	return fs_attachment(rig->fs, ino, create_attachment);
}

static void a_pending_write_that_rots_is_eio_and_stays_so(void **state)
{
	struct rig *rig = *state;
	rig_mount(rig);
	uint64_t ino = rig_make(rig, "file", 3 * (size_t)FRAME_BYTES, 1);
	const struct attachment *file = attach(rig, ino);
	const struct attachment *bystander = attach(rig, rig_make(rig, "other", BYTES, 2));
	flip_bits(rig, "nvm", find_noise(rig, "nvm", 0, 1, FRAME_BYTES + 99), 0x10);
	for (int checkpointed = 0; checkpointed < 2; checkpointed++) {
		assert_int_equal(rig_read(rig, ino, 0, FRAME_BYTES, 1), 0);
		assert_int_equal(rig_read(rig, ino, FRAME_BYTES, PAGE_BYTES, 1), -EIO);
		assert_int_equal(rig_read(rig, ino, 2 * (size_t)FRAME_BYTES, FRAME_BYTES, 1), 0);
		rig_drain(rig);
	}
	assert_int_equal(file->losses, 1);
	assert_int_equal(bystander->losses, 0);
	assert_int_equal(fs_sync(rig->fs), 0);
	assert_int_not_equal(rig_scrub(rig).problems, 0);
	assert_mentions(rig->findings, "/file");
	assert_int_equal(rig_write(rig, ino, FRAME_BYTES, FRAME_BYTES, 1), 0);
	rig_expect(rig, "file", 3 * (size_t)FRAME_BYTES, 1);
}

static void a_missing_log_is_refused(void **state)
{
	struct rig *rig = crashed(state);
	remove_file(rig, "nvm");
	expect_refusal(rig, "is missing");
	expect_discarding_to_work(rig);
}

static void a_truncated_log_is_refused(void **state)
{
	struct rig *rig = crashed(state);
	struct image nvm = image_load(rig, "nvm");
	image_save(rig, "nvm", (struct image){nvm.bytes, 32 * KIB});
	free(nvm.bytes);
	expect_refusal(rig, "is damaged");
	expect_discarding_to_work(rig);
}

static void a_cleanly_unmounted_store_needs_no_log(void **state)
{
	struct rig *rig = crashed(state);
	copy_tree(rig, "nvm", "../stale");
	expect_everything(rig);
	rig_unmount(rig);
	copy_tree(rig, "../stale", "nvm");
	expect_everything(rig);
	rig_unmount(rig);
	remove_file(rig, "nvm");
	expect_everything(rig);
}

static void a_stale_log_is_refused(void **state)
{
	struct rig *rig = *state;
	rig_mount(rig);
	rig_make(rig, "old", BYTES, OLD);
	copy_tree(rig, "nvm", "../stale");
	rig_drain(rig);
	rig_make(rig, "new", BYTES, NEW);
	rig_kill(rig);
	copy_tree(rig, "../stale", "nvm");
	expect_refusal(rig, "is stale");
	expect_discarding_to_work(rig);
}

static void another_stores_log_is_never_taken(void **state)
{
	struct rig *rig = crashed(state);
	struct rig *other = must_calloc(1, sizeof *other);
	*other = *rig;
	snprintf(other->store, sizeof other->store, "%s/other", rig->directory);
	rig_mount(other);
	rig_kill(other);
	store_file(other, "nvm", rig->options.nvm);
	free(other);
	expect_refusal(rig, "belongs to another store");
	rig->options.discard_log = true;
	expect_refusal(rig, "belongs to another store");
	rig->options.nvm[0] = 0;
	expect_everything(rig);
}

/* What a database that has lost its write-ahead log looks like. */
static void metadata_older_than_the_log_is_rolled_forward(void **state)
{
	struct rig *rig = crashed(state);
	expect_everything(rig);
	rig_unmount(rig);
	copy_tree(rig, "meta", "../older");
	rig_mount(rig);
	rig_make(rig, "latest", BYTES, 5);
	rig_unmount(rig);
	copy_tree(rig, "../older", "meta");
	expect_everything(rig);
	rig_expect(rig, "latest", BYTES, 5);
}

static void metadata_and_backing_older_than_the_log_are_refused(void **state)
{
	struct rig *rig = crashed(state);
	expect_everything(rig);
	rig_unmount(rig);
	copy_tree(rig, ".", "../older");
	rig_mount(rig);
	rig_make(rig, "latest", BYTES, 5);
	rig_unmount(rig);
	copy_tree(rig, "../older/meta", "meta");
	copy_tree(rig, "../older/backing", "backing");
	expect_refusal(rig, "newer than the store's metadata");
}

static void one_label_is_enough(void **state)
{
	struct rig *rig = crashed(state);
	for (uint64_t copy = 0; copy < 2; copy++) {
		for (uint64_t at = 0; at < 100; at += 9) {
			flip_bits(rig, "nvm", copy * LABEL_COPY_BYTES + at, 4);
			expect_everything(rig);
			rig_kill(rig);
		}
	}
	flip_bits(rig, "nvm", 40, 1);
	flip_bits(rig, "nvm", LABEL_COPY_BYTES + 40, 1);
	expect_refusal(rig, "is damaged");
	expect_discarding_to_work(rig);
}

/* Such a file holds two copies. A mount mends one that is damaged, or the second flip would tell.
 */
static void damage_each_copy(struct rig *rig, const char *name, const char *other)
{
	struct image image = image_load(rig, name);
	free(image.bytes);
	for (uint64_t at = 0; at < 40; at += 3) {
		for (uint64_t copy = 0; copy < 2; copy++) {
			flip_bits(rig, name, copy * image.length / 2 + at, 2);
			expect_everything(rig);
			rig_kill(rig);
		}
	}
	flip_bits(rig, name, 20, 1);
	flip_bits(rig, name, image.length / 2 + 20, 1);
	expect_everything(rig);
	rig_kill(rig);
	rig_expect_sound(rig);
	remove_file(rig, name);
	remove_file(rig, other);
	expect_refusal(rig, "has no superblock");
}

static void one_superblock_is_enough(void **state)
{
	damage_each_copy(crashed(state), "superblock", "backing/label");
}

static void one_backing_label_is_enough(void **state)
{
	damage_each_copy(crashed(state), "backing/label", "superblock");
}

static void a_store_without_its_superblock_is_not_made_again(void **state)
{
	struct rig *rig = crashed(state);
	remove_file(rig, "superblock");
	expect_everything(rig);
}

static void expect_version_refused(struct rig *rig, const char *name, uint64_t second_copy)
{
	for (int undoing = 0; undoing < 2; undoing++) {
		flip_bits(rig, name, VERSION_AT, 4);
		flip_bits(rig, name, second_copy + VERSION_AT, 4);
		if (!undoing)
			expect_refusal(rig, "format version");
	}
}

static void raise_state_version(const struct rig *rig)
{
	char path[PATH_MAX];
	struct db *db;
	struct error error;
	struct store_state found;
	struct db_config config = {.access = DB_WRITE, .memory_bytes = 8 * MIB};
	assert_int_equal(db_open(store_file(rig, "meta", path), &config, &db, &error), 0);
	assert_int_equal(db_get_state(db, &found, &error), 0);
	uint8_t bytes[STORE_STATE_BYTES];
	store_state_encode(&found, bytes);
	bytes[VERSION_AT]++;
	struct db_batch batch = {0};
	db_batch_put(&batch, store_key(KEY_STATE, 0), bytes, sizeof bytes);
	assert_int_equal(db_commit(db, &batch, &error), 0);
	db_batch_free(&batch);
	db_close(db);
}

static void unknown_versions_are_refused_by_name(void **state)
{
	struct rig *rig = crashed(state);
	rig->options.discard_log = true;
	expect_version_refused(rig, "nvm", LABEL_COPY_BYTES);
	static const char *const doubled[] = {"superblock", "backing/label"};
	for (size_t i = 0; i < COUNT_OF(doubled); i++) {
		struct image image = image_load(rig, doubled[i]);
		free(image.bytes);
		expect_version_refused(rig, doubled[i], image.length / 2);
	}
	expect_everything(rig);
	rig_unmount(rig);
	raise_state_version(rig);
	expect_refusal(rig, "format version");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ON_BOTH_MEDIA(damage_in_the_middle_is_not_taken_for_the_end),
		ON_BOTH_MEDIA(no_flipped_bit_loses_a_record_silently),
		ON_FILE(a_wiped_stretch_of_the_log_is_refused),
		ON_BOTH_MEDIA(a_pending_write_that_rots_is_eio_and_stays_so),
		ON_BOTH_MEDIA(a_missing_log_is_refused),
		ON_BOTH_MEDIA(a_truncated_log_is_refused),
		ON_FILE(a_cleanly_unmounted_store_needs_no_log),
		ON_BOTH_MEDIA(a_stale_log_is_refused),
		ON_FILE(another_stores_log_is_never_taken),
		ON_FILE(metadata_and_backing_older_than_the_log_are_refused),
		ON_FILE(metadata_older_than_the_log_is_rolled_forward),
		ON_FILE(one_label_is_enough),
		ON_FILE(one_superblock_is_enough),
		ON_FILE(one_backing_label_is_enough),
		ON_FILE(a_store_without_its_superblock_is_not_made_again),
		ON_FILE(unknown_versions_are_refused_by_name),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
