/* Cleaning, and giving space back. */
#include <fcntl.h>

#include "tests/crash/rig.h"

/* Leaves 2 MiB dead, spread over every segment. */
static void punch_every_other_frame(struct rig *rig)
{
	uint64_t ino = rig_make(rig, "file", 4 * MIB, 1);
	rig_drain(rig);
	for (uint64_t at = 0; at < 4 * MIB; at += 2 * (uint64_t)FRAME_BYTES)
		assert_int_equal(fs_fallocate(rig->fs, ino,
					      &(struct allocating){.mode = FALLOC_FL_PUNCH_HOLE |
									   FALLOC_FL_KEEP_SIZE,
								   .offset = at,
								   .length = FRAME_BYTES}),
				 0);
}

static void a_writer_does_not_wait_for_all_the_cleaning_after_a_large_deletion(void **state)
{
	struct rig *rig = *state;
	rig_mount(rig);
	punch_every_other_frame(rig);
	const struct counters *counters = fs_counters(rig->fs);
	uint64_t ino = rig_create(rig, "next");
	for (uint64_t at = 0; counters->backing_cleaned_bytes == 0; at += FRAME_BYTES) {
		assert_int_equal(rig_write(rig, ino, at, FRAME_BYTES, 2), 0);
		assert_true(at < MIB);
	}
	assert_in_range(counters->backing_cleaned_bytes, 1, 5 * rig->options.log_size);
}

static int write_a_whole_log(void *context, UNUSED uint64_t done, UNUSED uint64_t total)
{
	struct rig *rig = context;
	return rig_write(rig, rig_find(rig, "meanwhile"), 0, rig->options.log_size, 2);
}

/* The writer needs a checkpoint, and so the lock that the cleaner had. */
static void writers_go_on_during_gc(void **state)
{
	struct rig *rig = *state;
	uint64_t freed;
	rig_mount(rig);
	rig_create(rig, "meanwhile");
	punch_every_other_frame(rig);
	assert_int_equal(
		fs_gc(rig->fs, &(struct progress){write_a_whole_log, rig}, &freed, &rig->error), 0);
	assert_true(fs_counters(rig->fs)->backing_cleaned_bytes > MIB);
	rig_expect(rig, "meanwhile", rig->options.log_size, 2);
	rig_expect_sound(rig);
}

enum { LIVE_PAGES = 1024, LIVE_BYTES = LIVE_PAGES * PAGE_BYTES };

/* Returns the most that the segments took at any time. `hot_pages` get nine writes in ten. */
static uint64_t overwrite(struct rig *rig, uint32_t hot_pages, unsigned laps)
{
	uint64_t seeds[LIVE_PAGES] = {0};
	uint64_t ino = rig_make(rig, "table", LIVE_BYTES, 0);
	uint64_t most = 0;
	struct dice dice = {hot_pages};
	for (uint64_t seed = 1; seed <= laps * (uint64_t)LIVE_PAGES; seed++) {
		uint64_t page = roll(&dice, one_in(&dice, 10) ? LIVE_PAGES : hot_pages);
		assert_int_equal(rig_write(rig, ino, page * PAGE_BYTES, PAGE_BYTES, seed), 0);
		seeds[page] = seed;
		uint64_t bytes = seed % 32 ? 0 : rig_segment_bytes(rig);
		most = MAX(most, bytes);
	}
	for (uint64_t page = 0; page < LIVE_PAGES; page++)
		assert_int_equal(rig_read(rig, ino, page * PAGE_BYTES, PAGE_BYTES, seeds[page]), 0);
	print_message("segments peaked at %.2f times the live data\n", (double)most / LIVE_BYTES);
	return most;
}

static void uniform_overwrites_stay_within_bounds(void **state)
{
	struct rig *rig = *state;
	rig_mount(rig);
	assert_in_range(overwrite(rig, LIVE_PAGES, 12), LIVE_BYTES, LIVE_BYTES * 3 / 2);
	rig_expect_sound(rig);
}

static void skewed_overwrites_stay_within_bounds(void **state)
{
	struct rig *rig = *state;
	rig_mount(rig);
	assert_in_range(overwrite(rig, LIVE_PAGES / 10, 12), LIVE_BYTES, LIVE_BYTES * 3 / 2);

	uint64_t freed;
	uint64_t before = rig_segment_bytes(rig);
	assert_int_equal(fs_gc(rig->fs, NULL, &freed, &rig->error), 0);
	assert_int_equal(rig_segment_bytes(rig), before - freed);
	assert_in_range(rig_segment_bytes(rig), LIVE_BYTES, LIVE_BYTES * 115 / 100);
	rig_expect_sound(rig);
}

static void overwrites_go_on_in_a_nearly_full_store(void **state)
{
	struct rig *rig = *state;
	rig->options.capacity = LIVE_BYTES * 5 / 4;
	rig_mount(rig);
	assert_in_range(overwrite(rig, LIVE_PAGES, 3), LIVE_BYTES, rig->options.capacity);
}

static void deletes_give_space_back(void **state)
{
	enum { FILES = 64, FILE_BYTES = 40000 };
	struct rig *rig = *state;
	char names[FILES][8];
	rig_mount(rig);
	for (unsigned i = 0; i < FILES; i++) {
		snprintf(names[i], sizeof names[i], "%u", i);
		rig_make(rig, names[i], FILE_BYTES, i);
	}
	rig_drain(rig);
	for (unsigned i = 0; i < FILES; i += 2)
		assert_int_equal(fs_unlink(rig->fs, ROOT_INO, names[i]), 0);
	rig_drain(rig);
	assert_in_range(rig_segment_bytes(rig), FILES / 2 * FILE_BYTES, FILES * FILE_BYTES * 3 / 4);

	for (unsigned i = 1; i < FILES; i += 2) {
		rig_expect(rig, names[i], FILE_BYTES, i);
		assert_int_equal(fs_unlink(rig->fs, ROOT_INO, names[i]), 0);
	}
	rig_drain(rig);
	assert_int_equal(rig_segment_bytes(rig), 0);
	assert_int_equal(fs_counters(rig->fs)->backing_stored_bytes, 0);
}

static void a_file_that_was_unlinked_but_open_is_reclaimed_after_a_kill(void **state)
{
	struct rig *rig = *state;
	struct attributes held;
	rig_mount(rig);
	uint64_t ino = rig_make(rig, "open", MIB, 1);
	assert_int_equal(fs_hold(rig->fs, ino, &held), 0);
	assert_int_equal(fs_unlink(rig->fs, ROOT_INO, "open"), 0);
	rig_drain(rig);
	assert_int_equal(rig_read(rig, ino, 0, MIB, 1), 0);
	rig_kill(rig);
	rig_mount(rig);
	rig_drain(rig);
	assert_int_equal(rig_segment_bytes(rig), 0);
}

static void what_a_snapshot_shares_is_counted_and_not_copied(void **state)
{
	struct rig *rig = *state;
	char snapshot[PATH_MAX];
	snprintf(snapshot, sizeof snapshot, "%s/snapshot", rig->directory);
	rig_mount(rig);
	uint64_t ino = rig_make(rig, "file", 4 * MIB, 1);
	assert_int_equal(fs_snapshot(rig->fs, snapshot, NULL, &rig->error), 0);
	for (uint64_t at = 0; at < 4 * MIB; at += 2 * (uint64_t)FRAME_BYTES)
		assert_int_equal(rig_write(rig, ino, at, FRAME_BYTES, 2), 0);
	rig_drain(rig);
	assert_in_range(fs_counters(rig->fs)->backing_snapshot_bytes, MIB * 18 / 10, MIB * 22 / 10);
	assert_int_equal(fs_counters(rig->fs)->backing_moved_bytes, 0);
	scratch_remove(strdup(snapshot));
	rig_drain(rig);
	assert_int_equal(fs_counters(rig->fs)->backing_snapshot_bytes, 0);
	assert_int_not_equal(fs_counters(rig->fs)->backing_moved_bytes, 0);
}

static int churn_once(void *context, uint64_t done, UNUSED uint64_t total)
{
	struct rig *rig = context;
	if (!done || !rig_find(rig, "old"))
		return 0;
	assert_int_equal(fs_unlink(rig->fs, ROOT_INO, "old"), 0);
	uint64_t ino = rig_create(rig, "new");
	for (uint64_t seed = 1; seed <= 12; seed++)
		assert_int_equal(rig_write(rig, ino, 0, MIB, seed), 0);
	rig_drain(rig);
	assert_in_range(fs_counters(rig->fs)->backing_stored_bytes, 2 * MIB, 4 * MIB);
	return 0;
}

static void cleaning_goes_on_beside_a_slow_snapshot_and_spares_its_segments(void **state)
{
	struct rig *rig = *state;
	char snapshot[PATH_MAX];
	snprintf(snapshot, sizeof snapshot, "%s/snapshot", rig->directory);
	rig_mount(rig);
	rig_make(rig, "old", 2 * MIB, 1);
	assert_int_equal(
		fs_snapshot(rig->fs, snapshot, &(struct progress){churn_once, rig}, &rig->error),
		0);
	assert_int_equal(rig_find(rig, "old"), 0);
	rig_drain(rig);
	assert_in_range(fs_counters(rig->fs)->backing_stored_bytes, MIB, MIB * 3 / 2);
	rig_unmount(rig);
	memcpy(rig->store, snapshot, sizeof snapshot);
	rig_mount(rig);
	rig_expect(rig, "old", 2 * MIB, 1);
}

static void a_full_log_is_released_a_step_at_a_time(void **state)
{
	struct rig *rig = *state;
	rig_mount(rig);
	uint64_t ino = rig_create(rig, "file");
	for (uint64_t at = 0; fs_counters(rig->fs)->checkpoint_completed == 0; at += PAGE_BYTES)
		assert_int_equal(rig_write(rig, ino, at, PAGE_BYTES, 1), 0);
	assert_in_range(fs_counters(rig->fs)->log_used_bytes, rig->options.log_size / 2,
			rig->options.log_size * 2 / 3);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ON_FILE(a_writer_does_not_wait_for_all_the_cleaning_after_a_large_deletion),
		ON_FILE(writers_go_on_during_gc),
		ON_FILE(uniform_overwrites_stay_within_bounds),
		ON_FILE(skewed_overwrites_stay_within_bounds),
		ON_FILE(overwrites_go_on_in_a_nearly_full_store),
		ON_FILE(deletes_give_space_back),
		ON_FILE(what_a_snapshot_shares_is_counted_and_not_copied),
		ON_FILE(cleaning_goes_on_beside_a_slow_snapshot_and_spares_its_segments),
		ON_FILE(a_full_log_is_released_a_step_at_a_time),
		ON_FILE(a_file_that_was_unlinked_but_open_is_reclaimed_after_a_kill),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
