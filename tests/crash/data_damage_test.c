/* Damaged cache copies, frames and segments. A read gives the bytes that were written, or EIO. */
#include <stdlib.h>

#include "tests/crash/tamper.h"
#include "tiers/log/label.h"

#define SEGMENT "backing/0000000001.seg"
enum { FRAMES = 3, BYTES = FRAMES * FRAME_BYTES, VICTIM = 1, BYSTANDER = 2 };

/* Two files in one segment. Returns the first's inode. */
static uint64_t stock(struct rig *rig)
{
	rig_mount(rig);
	uint64_t ino = rig_make(rig, "victim", BYTES, VICTIM);
	rig_make(rig, "bystander", BYTES, BYSTANDER);
	rig_drain(rig);
	return ino;
}

static uint64_t stock_page_tier(struct rig *rig)
{
	struct placement placement;
	rig->options.cache.policy = POLICY_PAGING;
	uint64_t ino = stock(rig);
	assert_int_equal(fs_place(rig->fs, ino, PLACE_WARM, NULL, &placement, &rig->error), 0);
	assert_int_equal(placement.pages, BYTES);
	rig_drain(rig);
	return ino;
}

static uint64_t page_tier_start(const struct rig *rig)
{
	return LABEL_AREA_BYTES + rig->options.log_size;
}

static void damage_cached_copy(struct rig *rig)
{
	flip_bits(rig, "nvm", find_noise(rig, "nvm", page_tier_start(rig), VICTIM, 20000), 0x80);
}

/* Doing it again undoes it. */
static void damage_middle_frame(struct rig *rig)
{
	flip_bits(rig, SEGMENT, find_noise(rig, SEGMENT, 0, VICTIM, FRAME_BYTES) + 5000, 1);
}

static void expect_only_middle_frame_lost(struct rig *rig, uint64_t ino)
{
	for (uint64_t at = 0; at < BYTES; at += PAGE_BYTES)
		assert_int_equal(rig_read(rig, ino, at, PAGE_BYTES, VICTIM),
				 at / FRAME_BYTES == 1 ? -EIO : 0);
}

static void expect_only_victim_named(const struct rig *rig, struct check check)
{
	assert_int_not_equal(check.problems, 0);
	assert_mentions(rig->findings, "/victim");
	assert_null(strstr(rig->findings, "bystander"));
}

static void a_damaged_cache_copy_is_read_again_from_below(void **state)
{
	struct rig *rig = *state;
	stock_page_tier(rig);
	const struct counters *counters = fs_counters(rig->fs);
	uint64_t reads = counters->backing_reads;
	rig_expect(rig, "victim", BYTES, VICTIM);
	assert_int_equal(counters->backing_reads, reads);

	damage_cached_copy(rig);
	rig_expect(rig, "victim", BYTES, VICTIM);
	assert_int_equal(counters->backing_reads, reads + 1);
	assert_int_equal(counters->pages_damaged, 1);
}

static void a_scrub_drops_damaged_cache_copies(void **state)
{
	struct rig *rig = *state;
	stock_page_tier(rig);
	damage_cached_copy(rig);
	struct check check = rig_scrub(rig);
	assert_int_equal(check.dropped_copies, 1);
	assert_int_equal(check.problems, 0);
	assert_int_equal(rig_scrub(rig).dropped_copies, 0);
}

static void no_damage_to_the_page_tier_costs_data(void **state)
{
	struct rig *rig = *state;
	stock_page_tier(rig);
	struct dice dice = {1};
	for (unsigned flips = 1; flips <= 512; flips *= 2) {
		rig_unmount(rig);
		struct image nvm = image_load(rig, "nvm");
		/* Only bytes in use, and a few pages at a time, so that the map gets its share. */
		for (unsigned done = 0; done < flips;) {
			size_t reach = one_in(&dice, 2) ? 8 * PAGE_BYTES
							: nvm.length - page_tier_start(rig);
			uint8_t *byte = nvm.bytes + page_tier_start(rig) + roll(&dice, reach);
			done += *byte != 0;
			*byte ^= *byte ? (uint8_t)(1 << roll(&dice, 8)) : 0;
		}
		image_save(rig, "nvm", nvm);
		free(nvm.bytes);
		rig_mount(rig);
		rig_expect(rig, "victim", BYTES, VICTIM);
		rig_expect(rig, "bystander", BYTES, BYSTANDER);
	}
}

static void a_damaged_frame_is_eio_for_that_range_alone(void **state)
{
	struct rig *rig = *state;
	uint64_t ino = stock(rig);
	damage_middle_frame(rig);
	expect_only_middle_frame_lost(rig, ino);
	rig_expect(rig, "bystander", BYTES, BYSTANDER);
	expect_only_victim_named(rig, rig_scrub(rig));

	/* A write into it is kept, and makes nothing of the rest readable. */
	assert_int_equal(rig_write(rig, ino, FRAME_BYTES + 100, 50, 9), 0);
	rig_drain(rig);
	assert_int_equal(rig_read(rig, ino, FRAME_BYTES + 100, 50, 9), 0);
	assert_int_equal(rig_read(rig, ino, FRAME_BYTES, 100, VICTIM), -EIO);

	assert_int_equal(rig_write(rig, ino, FRAME_BYTES, FRAME_BYTES, VICTIM), 0);
	rig_drain(rig);
	rig_expect(rig, "victim", BYTES, VICTIM);
	rig_expect_sound(rig);
}

static void every_byte_of_a_frames_header_is_checked(void **state)
{
	struct rig *rig = *state;
	uint64_t ino = stock(rig);
	uint64_t body = find_noise(rig, SEGMENT, 0, VICTIM, FRAME_BYTES);
	for (uint64_t at = body - FRAME_HEADER_BYTES; at < body; at++) {
		flip_bits(rig, SEGMENT, at, 1);
		expect_only_middle_frame_lost(rig, ino);
		flip_bits(rig, SEGMENT, at, 1);
	}
}

static void a_whole_frame_in_the_wrong_place_is_eio(void **state)
{
	struct rig *rig = *state;
	uint64_t ino = stock(rig);
	struct image segment = image_load(rig, SEGMENT);
	memcpy(segment.bytes + find_noise(rig, SEGMENT, 0, VICTIM, FRAME_BYTES) -
		       FRAME_HEADER_BYTES,
	       segment.bytes + find_noise(rig, SEGMENT, 0, BYSTANDER, 0) - FRAME_HEADER_BYTES,
	       FRAME_MAX_STORED);
	image_save(rig, SEGMENT, segment);
	free(segment.bytes);
	expect_only_middle_frame_lost(rig, ino);
}

static void cleaning_keeps_a_damaged_segment_and_moves_the_rest(void **state)
{
	struct rig *rig = *state;
	uint64_t freed;
	uint64_t ino = stock(rig);
	damage_middle_frame(rig);
	assert_int_equal(fs_unlink(rig->fs, ROOT_INO, "bystander"), 0);
	assert_int_equal(fs_gc(rig->fs, NULL, &freed, &rig->error), 0);
	expect_only_middle_frame_lost(rig, ino);

	/* As if the segment came back from a backup. */
	damage_middle_frame(rig);
	assert_int_equal(fs_gc(rig->fs, NULL, &freed, &rig->error), 0);
	assert_true(freed >= BYTES);
	rig_expect(rig, "victim", BYTES, VICTIM);
	rig_expect_sound(rig);
}

static void a_scrub_mends_a_frame_from_a_good_cache_copy(void **state)
{
	struct rig *rig = *state;
	struct placement placement;
	uint64_t ino = stock_page_tier(rig);
	damage_middle_frame(rig);
	struct check check = rig_scrub(rig);
	expect_only_victim_named(rig, check);
	assert_int_equal(check.repaired, check.problems);
	assert_int_equal(fs_place(rig->fs, ino, PLACE_EVICT, NULL, &placement, &rig->error), 0);
	rig_expect(rig, "victim", BYTES, VICTIM);
}

static void the_check_names_a_damaged_file_and_changes_nothing(void **state)
{
	struct rig *rig = *state;
	uint64_t ino = stock(rig);
	rig_unmount(rig);
	damage_middle_frame(rig);
	uint64_t digest = rig_digest(rig);
	expect_only_victim_named(rig, rig_check(rig, false));
	assert_int_equal(rig_digest(rig), digest);

	/* A repair cannot bring the bytes back, and must not make others up. */
	expect_only_victim_named(rig, rig_check(rig, true));
	rig_mount(rig);
	expect_only_middle_frame_lost(rig, ino);
	rig_expect(rig, "bystander", BYTES, BYSTANDER);
}

static void a_short_or_missing_segment_is_eio(void **state)
{
	struct rig *rig = *state;
	uint64_t ino = stock(rig);
	rig_unmount(rig);
	struct image segment = image_load(rig, SEGMENT);
	segment.length = find_noise(rig, SEGMENT, 0, BYSTANDER, 100);
	image_save(rig, SEGMENT, segment);
	free(segment.bytes);
	assert_int_not_equal(rig_check(rig, false).problems, 0);
	assert_mentions(rig->findings, "/bystander");
	assert_null(strstr(rig->findings, "victim"));

	remove_file(rig, SEGMENT);
	rig_mount(rig);
	assert_int_equal(rig_read(rig, ino, 0, BYTES, VICTIM), -EIO);
	assert_int_equal(fs_unlink(rig->fs, ROOT_INO, "victim"), 0);
	assert_int_equal(fs_unlink(rig->fs, ROOT_INO, "bystander"), 0);
	rig_make(rig, "later", BYTES, 3);
	rig_unmount(rig);
	rig_expect_sound(rig);
}

static void a_segment_of_an_unknown_version_is_named(void **state)
{
	struct rig *rig = *state;
	stock(rig);
	rig_unmount(rig);
	flip_bits(rig, SEGMENT, 8, 4);
	assert_int_not_equal(rig_check(rig, false).problems, 0);
	assert_mentions(rig->findings, "version");
}

static void a_segment_with_a_damaged_header_is_replaced(void **state)
{
	struct rig *rig = *state;
	stock(rig);
	flip_bits(rig, SEGMENT, 20, 1);
	struct check check = rig_scrub(rig);
	assert_mentions(rig->findings, "header of segment 1");
	assert_int_equal(check.repaired, check.problems);
	rig_expect_sound(rig);
	rig_expect(rig, "victim", BYTES, VICTIM);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ON_BOTH_MEDIA(a_damaged_cache_copy_is_read_again_from_below),
		ON_BOTH_MEDIA(a_scrub_drops_damaged_cache_copies),
		ON_BOTH_MEDIA(no_damage_to_the_page_tier_costs_data),
		ON_FILE(a_damaged_frame_is_eio_for_that_range_alone),
		ON_FILE(every_byte_of_a_frames_header_is_checked),
		ON_FILE(a_whole_frame_in_the_wrong_place_is_eio),
		ON_FILE(cleaning_keeps_a_damaged_segment_and_moves_the_rest),
		ON_BOTH_MEDIA(a_scrub_mends_a_frame_from_a_good_cache_copy),
		ON_FILE(the_check_names_a_damaged_file_and_changes_nothing),
		ON_FILE(a_short_or_missing_segment_is_eio),
		ON_FILE(a_segment_of_an_unknown_version_is_named),
		ON_FILE(a_segment_with_a_damaged_header_is_replaced),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
