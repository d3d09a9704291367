/* capacity=, cleaning, and giving space back. */
#include <fcntl.h>
#include <ftw.h>

#include "tests/crash/rig.h"

static uint64_t summed_bytes;

static int add_segment(const char *path, const struct stat *status, UNUSED int type,
		       UNUSED struct FTW *walk)
{
	summed_bytes += strstr(path, ".seg") ? (uint64_t)status->st_size : 0;
	return 0;
}

/* As the backing filesystem sees it, not as the store counts. */
static uint64_t segment_bytes(const struct rig *rig)
{
	summed_bytes = 0;
	assert_int_equal(nftw(rig->store, add_segment, 4, FTW_PHYS), 0);
	return summed_bytes;
}

static uint64_t free_bytes(struct rig *rig)
{
	struct statvfs space;
	fs_statfs(rig->fs, &space);
	return space.f_bavail * space.f_frsize;
}

/* Returns how much was acknowledged before ENOSPC. */
static size_t fill(struct rig *rig, const char *name, uint64_t seed)
{
	uint64_t ino = rig_create(rig, name);
	size_t length = 0;
	int result;
	while ((result = rig_write(rig, ino, length, FRAME_BYTES, seed)) == 0) {
		length += FRAME_BYTES;
		assert_true(length <= rig->options.capacity);
	}
	assert_int_equal(result, -ENOSPC);
	return length;
}

static void a_full_store_keeps_its_data_and_recovers(void **state)
{
	struct rig *rig = *state;
	rig->options.capacity = 2 * MIB;
	rig_mount(rig);
	rig_make(rig, "spare", MIB / 2, 1);
	size_t length = fill(rig, "filler", 2);
	assert_in_range(length + MIB / 2, rig->options.capacity * 9 / 10, rig->options.capacity);
	assert_in_range(segment_bytes(rig), length, rig->options.capacity);
	assert_in_range(free_bytes(rig), 0, 2 * FRAME_BYTES);
	assert_int_equal(fs_sync(rig->fs), 0);

	rig_kill(rig);
	rig_mount(rig);
	rig_expect(rig, "filler", length, 2);
	assert_int_equal(rig_write(rig, rig_find(rig, "filler"), length, CHUNK_BYTES, 2), -ENOSPC);
	assert_int_equal(fs_unlink(rig->fs, ROOT_INO, "spare"), 0);
	assert_in_range(fill(rig, "next", 3), MIB * 4 / 10, MIB * 6 / 10);
	rig_expect(rig, "filler", length, 2);
	rig_unmount(rig);
	rig_expect_sound(rig);
}

static void truncating_and_punching_work_when_full(void **state)
{
	struct rig *rig = *state;
	rig->options.capacity = MIB;
	rig_mount(rig);
	size_t length = fill(rig, "filler", 1);
	uint64_t ino = rig_find(rig, "filler");
	struct attributes changed;
	struct changing halve = {.fields = CHANGE_SIZE, .size = length / 2};
	assert_int_equal(fs_setattr(rig->fs, ino, &halve, NULL, &changed), 0);
	assert_in_range(fill(rig, "second", 2), length * 4 / 10, length * 6 / 10);

	/* Every other page, so that only the cleaner can free anything. */
	for (size_t at = 0; at < length / 2; at += 2 * (size_t)PAGE_BYTES)
		assert_int_equal(fs_fallocate(rig->fs, ino,
					      &(struct allocating){.mode = FALLOC_FL_PUNCH_HOLE |
									   FALLOC_FL_KEEP_SIZE,
								   .offset = at,
								   .length = PAGE_BYTES}),
				 0);
	assert_in_range(fill(rig, "third", 3), length / 6, length / 3);
	for (size_t at = PAGE_BYTES; at < length / 2; at += 2 * (size_t)PAGE_BYTES)
		assert_int_equal(rig_read(rig, ino, at, PAGE_BYTES, 1), 0);
	rig_expect_sound(rig);
}

/* A checkpoint stores the whole page around each of them. */
static void tiny_writes_are_admitted_by_the_pages_that_they_touch(void **state)
{
	struct rig *rig = *state;
	rig->options.capacity = MIB;
	rig->options.compress_level = 0;
	rig_mount(rig);
	uint64_t ino = rig_create(rig, "sparse");
	uint64_t pages = 0;
	while (rig_write(rig, ino, (pages + 1) * PAGE_BYTES - 1, 1, 1) == 0)
		pages++;
	rig_drain(rig);
	assert_in_range(segment_bytes(rig), MIB * 9 / 10, MIB);
}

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
		uint64_t bytes = seed % 32 ? 0 : segment_bytes(rig);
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
	uint64_t before = segment_bytes(rig);
	assert_int_equal(fs_gc(rig->fs, NULL, &freed, &rig->error), 0);
	assert_int_equal(segment_bytes(rig), before - freed);
	assert_in_range(segment_bytes(rig), LIVE_BYTES, LIVE_BYTES * 115 / 100);
	rig_expect_sound(rig);
}

static void what_statfs_offers_can_be_allocated(void **state)
{
	struct rig *rig = *state;
	struct statvfs space;
	rig->options.capacity = GIB;
	rig_mount(rig);
	uint64_t ino = rig_create(rig, "all");
	fs_statfs(rig->fs, &space);
	uint64_t offered = space.f_bavail * space.f_frsize;
	assert_int_equal(fs_fallocate(rig->fs, ino, &(struct allocating){.length = offered + MIB}),
			 -ENOSPC);
	assert_int_equal(fs_fallocate(rig->fs, ino, &(struct allocating){.length = offered}), 0);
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
	assert_in_range(segment_bytes(rig), FILES / 2 * FILE_BYTES, FILES * FILE_BYTES * 3 / 4);

	for (unsigned i = 1; i < FILES; i += 2) {
		rig_expect(rig, names[i], FILE_BYTES, i);
		assert_int_equal(fs_unlink(rig->fs, ROOT_INO, names[i]), 0);
	}
	rig_drain(rig);
	assert_int_equal(segment_bytes(rig), 0);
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
	assert_int_equal(segment_bytes(rig), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ON_BOTH_MEDIA(a_full_store_keeps_its_data_and_recovers),
		ON_FILE(truncating_and_punching_work_when_full),
		ON_FILE(tiny_writes_are_admitted_by_the_pages_that_they_touch),
		ON_FILE(a_writer_does_not_wait_for_all_the_cleaning_after_a_large_deletion),
		ON_FILE(writers_go_on_during_gc),
		ON_FILE(uniform_overwrites_stay_within_bounds),
		ON_FILE(skewed_overwrites_stay_within_bounds),
		ON_FILE(overwrites_go_on_in_a_nearly_full_store),
		ON_FILE(what_statfs_offers_can_be_allocated),
		ON_FILE(deletes_give_space_back),
		ON_FILE(a_file_that_was_unlinked_but_open_is_reclaimed_after_a_kill),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
