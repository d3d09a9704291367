/* Work that the store puts off, remembers or skips for speed. None of it may change a byte. */
#include <fcntl.h>

#include "fs/ops/node.h"
#include "tests/crash/rig.h"
#include "tiers/store/journal/pressure.h"
#include "tiers/store/private.h"

enum { PAGES = 1024, FILE_BYTES = PAGES * PAGE_BYTES };

#define LOG_BYTES (16 * MIB)

static void mount_roomy(struct rig *rig, uint64_t log_bytes)
{
	rig->options.log_size = log_bytes;
	rig->options.nvm_size = log_bytes + MIB;
	rig->options.segment_size = 4 * MIB;
	rig_mount(rig);
}

static void write_page(struct rig *rig, uint64_t ino, uint64_t page, uint64_t seed)
{
	assert_int_equal(rig_write(rig, ino, page * PAGE_BYTES, PAGE_BYTES, seed), 0);
}

/* Seed 0 stands for a hole. */
static void expect_page(struct rig *rig, uint64_t ino, uint64_t page, uint64_t seed)
{
	uint8_t found[PAGE_BYTES];
	uint8_t expected[PAGE_BYTES] = {0};
	if (seed)
		noise_at(seed, page * PAGE_BYTES, expected, sizeof expected);
	assert_int_equal(fs_read_into(rig->fs, ino, page * PAGE_BYTES, found, sizeof found),
			 sizeof found);
	assert_memory_equal(found, expected, sizeof found);
}

static void change_a_page(struct rig *rig, uint64_t ino, uint64_t page, uint64_t seed, bool whole)
{
	uint64_t offset = page * PAGE_BYTES;
	if (!seed) {
		assert_int_equal(fs_fallocate(rig->fs, ino,
					      &(struct allocating){.mode = FALLOC_FL_PUNCH_HOLE |
									   FALLOC_FL_KEEP_SIZE,
								   .offset = offset,
								   .length = PAGE_BYTES}),
				 0);
	} else if (whole) {
		write_page(rig, ino, page, seed);
	} else {
		assert_int_equal(rig_write(rig, ino, offset, 100, seed), 0);
		assert_int_equal(rig_write(rig, ino, offset + 100, PAGE_BYTES - 100, seed), 0);
	}
}

static void page_writes_keep_their_order_among_other_changes(void **state)
{
	enum { UNBROKEN = 17000 /* more than may wait to be indexed */, MIXED = 3000, FEW = 16 };
	struct rig *rig = *state;
	struct dice dice = {1};
	uint64_t seeds[PAGES];
	mount_roomy(rig, 128 * MIB);
	uint64_t ino = rig_make(rig, "file", FILE_BYTES, 1);
	for (size_t page = 0; page < PAGES; page++)
		seeds[page] = 1;
	for (uint64_t step = 2; step < UNBROKEN + MIXED; step++) {
		bool mixes = step > UNBROKEN;
		uint32_t page = roll(&dice, mixes ? FEW : PAGES);
		if (mixes && one_in(&dice, 6))
			expect_page(rig, ino, page, seeds[page]);
		seeds[page] = mixes && one_in(&dice, 10) ? 0 : step;
		change_a_page(rig, ino, page, seeds[page], !mixes || !one_in(&dice, 10));
	}
	write_page(rig, rig_create(rig, "deleted"), 0, 1);
	assert_int_equal(fs_unlink(rig->fs, ROOT_INO, "deleted"), 0);
	for (unsigned pass = 0; pass < 3; pass++) {
		for (size_t page = 0; page < PAGES; page++)
			expect_page(rig, ino, page, seeds[page]);
		if (pass == 0) {
			rig_kill(rig);
			rig_mount(rig);
		} else {
			rig_drain(rig);
		}
	}
	assert_int_equal(rig_scrub(rig).problems, 0);
}

static void tiny_writes_merge_into_whole_frames(void **state)
{
	struct rig *rig = *state;
	mount_roomy(rig, LOG_BYTES);
	uint64_t ino = rig_make(rig, "file", CHUNK_BYTES, 1);
	for (uint64_t parity = 0; parity < 2; parity++) {
		rig_drain(rig);
		for (uint64_t at = 2 * parity; at < CHUNK_BYTES; at += 4)
			assert_int_equal(rig_write(rig, ino, at, 2, 2), 0);
	}
	rig_drain(rig);
	rig_expect(rig, "file", CHUNK_BYTES, 2);
	assert_int_equal(fs_counters(rig->fs)->backing_live_bytes,
			 CHUNK_BYTES / FRAME_BYTES * FRAME_MAX_STORED);
}

static void a_chunk_record_is_fetched_once_until_a_checkpoint(void **state)
{
	struct rig *rig = *state;
	mount_roomy(rig, LOG_BYTES);
	const struct counters *counters = fs_counters(rig->fs);
	struct attributes held;
	uint64_t ino = rig_create(rig, "file");
	assert_int_equal(fs_hold(rig->fs, ino, &held), 0);
	for (uint64_t seed = 1; seed <= 3; seed++) {
		assert_int_equal(rig_write(rig, ino, 0, FILE_BYTES, seed), 0);
		rig_drain(rig);
		uint64_t before = counters->meta_reads;
		for (size_t page = 0; page < PAGES; page++)
			expect_page(rig, ino, page, seed);
		assert_int_equal(counters->meta_reads - before, FILE_BYTES / CHUNK_BYTES);
	}
}

static void chunks_that_share_a_place_in_the_extent_cache_stay_apart(void **state)
{
	struct rig *rig = *state;
	rig->options.meta_cache = PAGE_BYTES; /* of which the extent cache gets one entry */
	mount_roomy(rig, LOG_BYTES);
	uint64_t files[] = {rig_make(rig, "a", FILE_BYTES, 1), rig_make(rig, "b", FILE_BYTES, 2)};
	rig_drain(rig);
	struct dice dice = {2};
	for (unsigned step = 0; step < 200; step++) {
		uint32_t file = roll(&dice, 2);
		expect_page(rig, files[file], roll(&dice, 2 * CHUNK_BYTES / PAGE_BYTES), 1 + file);
	}
}

/* Heeds pressure as a daemon's store does, but has no threads to relieve it. */
static void mount_pressable(struct rig *rig)
{
	rig->options.cache.policy = POLICY_ADAPTIVE;
	rig->options.cache.dram = 2 * FILE_BYTES;
	mount_roomy(rig, LOG_BYTES);
	rig->fs->store->env.host.manual = false;
}

static void fill_log(struct rig *rig, uint64_t ino, unsigned sixteenths)
{
	struct dice dice = {3};
	while (log_used(journal_log(rig->fs->store->journal)) < LOG_BYTES / 16 * sixteenths)
		write_page(rig, ino, roll(&dice, PAGES), 1);
}

static void compression_gives_way_as_the_log_fills(void **state)
{
	struct rig *rig = *state;
	mount_pressable(rig);
	const struct journal *journal = rig->fs->store->journal;
	uint64_t ino = rig_create(rig, "file");
	fill_log(rig, ino, 7);
	assert_int_equal(pressure_effort(journal, true), EFFORT_FULL);
	fill_log(rig, ino, 9);
	assert_int_equal(pressure_effort(journal, true), EFFORT_HURRIED);
	fill_log(rig, ino, 11);
	assert_int_equal(pressure_effort(journal, true), EFFORT_NONE);
	assert_int_equal(pressure_effort(journal, false), EFFORT_HURRIED);
	rig_drain(rig);
	assert_int_equal(pressure_effort(journal, true), EFFORT_FULL);
}

static void a_backlog_that_has_stopped_growing_is_compressed(void **state)
{
	struct rig *rig = *state;
	struct dice dice = {4};
	uint8_t text[PAGE_BYTES];
	mount_pressable(rig);
	uint64_t ino = rig_make(rig, "file", FILE_BYTES, 1);
	rig_drain(rig);
	for (uint64_t step = 0;
	     log_used(journal_log(rig->fs->store->journal)) < LOG_BYTES / 16 * 11; step++) {
		roll_bytes(&dice, text, sizeof text, true);
		struct writing writing = {.offset = step % (PAGES / 2) * 2 * PAGE_BYTES,
					  .bytes = text,
					  .length = sizeof text};
		assert_int_equal(fs_write(rig->fs, ino, &writing), 0);
	}
	rig_drain(rig);
	assert_in_range(fs_counters(rig->fs)->backing_live_bytes, FILE_BYTES / 2,
			FILE_BYTES / 8 * 7);
}

static void what_was_stored_raw_in_haste_is_compressed_later(void **state)
{
	struct rig *rig = *state;
	uint8_t text[PAGE_BYTES];
	uint8_t found[PAGE_BYTES];
	mount_pressable(rig);
	struct store *store = rig->fs->store;
	uint64_t ino = rig_make(rig, "file", FILE_BYTES, 1);
	rig_drain(rig);
	roll_bytes(&(struct dice){4}, text, sizeof text, true);
	struct writing writing = {.bytes = text, .length = sizeof text};
	for (; writing.offset < FILE_BYTES; writing.offset += 2 * (uint64_t)PAGE_BYTES)
		assert_int_equal(fs_write(rig->fs, ino, &writing), 0);
	/* The log goes on filling behind the step that holds those. */
	for (uint64_t at = 0, other = rig_create(rig, "other");
	     log_used(journal_log(store->journal)) < LOG_BYTES / 16 * 11; at += PAGE_BYTES)
		assert_int_equal(rig_write(rig, other, at, PAGE_BYTES, 2), 0);
	assert_int_equal(fs_unlink(rig->fs, ROOT_INO, "other"), 0);
	rig_drain(rig);
	assert_in_range(fs_counters(rig->fs)->backing_live_bytes, FILE_BYTES / 20 * 19,
			FILE_BYTES * 21 / 20);

	int result;
	ticket_lock(&store->work_lock);
	while ((result = gc_compress(store->gc, &rig->error)) > 0)
		;
	ticket_unlock(&store->work_lock);
	assert_int_equal(result, 0);
	assert_in_range(fs_counters(rig->fs)->backing_live_bytes, FILE_BYTES / 2,
			FILE_BYTES / 8 * 7);
	for (uint64_t at = 0; at < FILE_BYTES; at += 2 * (uint64_t)PAGE_BYTES) {
		assert_int_equal(fs_read_into(rig->fs, ino, at, found, sizeof found), sizeof found);
		assert_memory_equal(found, text, sizeof text);
	}
}

static void a_burst_that_nobody_reads_only_refreshes_the_caches(void **state)
{
	struct rig *rig = *state;
	mount_pressable(rig);
	const struct counters *counters = fs_counters(rig->fs);
	uint64_t hot = rig_make(rig, "hot", FRAME_BYTES, 1);
	uint64_t cold = rig_create(rig, "cold");
	rig_drain(rig);
	assert_int_equal(counters->dram_used_bytes, FRAME_BYTES);

	assert_int_equal(rig_write(rig, hot, 0, FRAME_BYTES, 2), 0);
	fill_log(rig, cold, 6);
	rig_drain(rig);
	assert_int_equal(counters->dram_used_bytes, FRAME_BYTES);
	rig_expect(rig, "hot", FRAME_BYTES, 2);
	assert_int_equal(counters->dram_hits, FRAME_PAGES);

	fill_log(rig, cold, 6);
	rig_drain(rig);
	assert_in_range(counters->dram_used_bytes, FILE_BYTES / 2, 2 * FILE_BYTES);
}

static void a_burst_asks_about_the_very_page_that_it_replaces(void **state)
{
	struct rig *rig = *state;
	mount_pressable(rig);
	uint64_t hot = rig_make(rig, "hot", FRAME_BYTES, 1);
	rig_drain(rig);
	struct chunk chunk = {0};
	assert_int_equal(
		db_get_chunk(views_current(rig->fs->store->views)->snapshot, hot, 0, &chunk), 0);
	cache_drop(rig->fs->store->cache, &chunk.extents[0].frame, page_mask(0, PAGE_BYTES));
	chunk_free(&chunk);

	write_page(rig, hot, 2, 2);
	fill_log(rig, rig_create(rig, "cold"), 6);
	rig_drain(rig);
	expect_page(rig, hot, 2, 2);
	assert_int_equal(fs_counters(rig->fs)->dram_hits, 1);
}

static void a_meta_cache_beyond_the_machine_is_only_a_limit(void **state)
{
	struct rig *rig = *state;
	rig->options.meta_cache = 4096 * GIB;
	rig_mount(rig);
	rig_make(rig, "file", FRAME_BYTES, 1);
	rig_drain(rig);
	rig_expect(rig, "file", FRAME_BYTES, 1);
}

/* Returns how much of a stream through 40 MiB, whose last bytes alone are data, DRAM took. */
static uint64_t cached_by_stream(struct rig *rig, const char *name, uint64_t file_bytes)
{
	static uint8_t bytes[MIB];
	uint64_t ino = rig_create(rig, name);
	assert_int_equal(rig_write(rig, ino, 39 * MIB, MIB, 1), 0);
	struct attributes changed;
	struct changing growth = {.fields = CHANGE_SIZE, .size = file_bytes};
	assert_int_equal(fs_setattr(rig->fs, ino, &growth, NULL, &changed), 0);
	rig_unmount(rig);
	rig_mount(rig);
	assert_int_equal(fs_hold(rig->fs, ino, &changed), 0);
	for (uint64_t at = 0; at < 40 * MIB; at += MIB)
		assert_int_equal(fs_read_into(rig->fs, ino, at, bytes, MIB), MIB);
	return fs_counters(rig->fs)->dram_used_bytes;
}

static void a_long_stream_through_a_huge_file_is_not_cached(void **state)
{
	struct rig *rig = *state;
	rig->options.cache.policy = POLICY_ADAPTIVE;
	rig->options.cache.dram = 64 * MIB;
	mount_roomy(rig, LOG_BYTES);
	assert_in_range(cached_by_stream(rig, "small", 64 * MIB), 1, MIB);
	assert_int_equal(cached_by_stream(rig, "huge", GIB), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ON_FILE(page_writes_keep_their_order_among_other_changes),
		ON_FILE(tiny_writes_merge_into_whole_frames),
		ON_FILE(a_chunk_record_is_fetched_once_until_a_checkpoint),
		ON_FILE(chunks_that_share_a_place_in_the_extent_cache_stay_apart),
		ON_FILE(compression_gives_way_as_the_log_fills),
		ON_FILE(a_backlog_that_has_stopped_growing_is_compressed),
		ON_FILE(what_was_stored_raw_in_haste_is_compressed_later),
		ON_FILE(a_burst_that_nobody_reads_only_refreshes_the_caches),
		ON_FILE(a_burst_asks_about_the_very_page_that_it_replaces),
		ON_FILE(a_meta_cache_beyond_the_machine_is_only_a_limit),
		ON_FILE(a_long_stream_through_a_huge_file_is_not_cached),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
