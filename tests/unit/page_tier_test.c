/* The page tier on real files, with no threads: what a restart keeps, and where pages go. */
#include <stdlib.h>

#include "tests/unit/support/dice.h"
#include "tests/unit/support/unit.h"
#include "tiers/cache/cache.h"
#include "tiers/cache/nvm/page_tier.h"

enum { DEVICES = 2, DEVICE_PAGES = 1024, FRAMES = 100, PACKED_BYTES = 5000 };

struct bench {
	char *directory;
	struct media media[DEVICES];
	struct counters counters;
	struct cache_config config;
	struct cache *cache;
	bool compresses;
};

static void contents(uint64_t id, uint8_t raw[FRAME_BYTES])
{
	roll_bytes(&(struct dice){id}, raw, FRAME_BYTES, false);
}

/* A frame "as stored" is its first bytes. */
static int decode(UNUSED void *context, const struct frame_ref *frame, const uint8_t *stored,
		  uint8_t *raw)
{
	contents(frame->id, raw);
	assert_memory_equal(stored, raw, frame->stored_length);
	return 0;
}

static int set_up(void **state)
{
	struct bench *bench = must_calloc(1, sizeof *bench);
	struct options options;
	options_init(&options);
	options.cache.dram = 0;
	bench->directory = scratch_create();
	bench->config = (struct cache_config){.options = options.cache,
					      .counters = &bench->counters,
					      .manual = true,
					      .decode = decode};
	*state = bench;
	return 0;
}

static void add_device(struct bench *bench, unsigned flags)
{
	char path[PATH_MAX];
	struct error error;
	unsigned index = bench->config.region_count++;
	uint64_t size = DEVICE_PAGES * (uint64_t)PAGE_BYTES;
	snprintf(path, sizeof path, "%s/%u", bench->directory, index);
	assert_int_equal(media_open(&bench->media[index], path, flags | MEDIA_CREATE, &error), 0);
	assert_int_equal(media_resize(&bench->media[index], size, &error), 0);
	bench->config.regions[index] = (struct cache_region){
		.media = &bench->media[index], .length = size, .id = index + 1};
}

/* As after a kill: nothing is saved first. */
static void restart(struct bench *bench)
{
	struct error error;
	if (bench->cache)
		cache_close(bench->cache);
	bench->counters = (struct counters){0};
	assert_int_equal(cache_open(&bench->config, &bench->cache, &error), 0);
}

static int tear_down(void **state)
{
	struct bench *bench = *state;
	cache_close(bench->cache);
	for (unsigned i = 0; i < bench->config.region_count; i++)
		media_close(&bench->media[i]);
	scratch_remove(bench->directory);
	free(bench);
	return 0;
}

static struct frame_ref frame_of(const struct bench *bench, uint64_t id)
{
	return (struct frame_ref){.id = id,
				  .raw_length = FRAME_BYTES,
				  .stored_length = bench->compresses
							   ? PACKED_BYTES
							   : FRAME_HEADER_BYTES + FRAME_BYTES};
}

static void offer(struct bench *bench, uint64_t first, uint64_t count, unsigned flags)
{
	uint8_t raw[FRAME_BYTES];
	for (uint64_t id = first; id < first + count; id++) {
		struct frame_ref frame = frame_of(bench, id);
		contents(id, raw);
		struct cache_offer offered = {&frame, page_mask(0, FRAME_BYTES), flags, raw, raw,
					      0};
		assert_int_equal(cache_offer(bench->cache, &offered), 0);
	}
}

/* Returns how many frames are there whole. Whatever is there has to be right. */
static uint64_t count_held(struct bench *bench, uint64_t first, uint64_t count)
{
	uint8_t raw[FRAME_BYTES];
	uint8_t got[FRAME_PAGES][PAGE_BYTES];
	uint8_t *const destinations[FRAME_PAGES] = {got[0], got[1], got[2], got[3]};
	unsigned all = page_mask(0, FRAME_BYTES);
	uint64_t held = 0;
	for (uint64_t id = first; id < first + count; id++) {
		struct frame_ref frame = frame_of(bench, id);
		unsigned found = cache_get(bench->cache, &frame, all, 0, destinations);
		contents(id, raw);
		for (size_t page = 0; page < FRAME_PAGES; page++)
			if (found >> page & 1)
				assert_memory_equal(got[page], raw + page * PAGE_BYTES, PAGE_BYTES);
		held += found == all;
	}
	return held;
}

static struct bench *stocked(void **state, unsigned media_flags, unsigned flags)
{
	struct bench *bench = *state;
	add_device(bench, media_flags);
	restart(bench);
	offer(bench, 1, FRAMES, flags);
	cache_checkpoint(bench->cache);
	return bench;
}

static void a_restart_keeps_what_was_checkpointed(void **state)
{
	struct bench *bench = stocked(state, 0, 0);
	offer(bench, 1000, 10, 0);
	restart(bench);
	assert_int_equal(count_held(bench, 1, FRAMES), FRAMES);
	assert_int_equal(count_held(bench, 1000, 10), 0);
	bench->config.regions[0].id++;
	restart(bench);
	assert_int_equal(bench->counters.pages_used_bytes, 0);
}

static void a_saved_map_never_names_a_reused_slot(void **state)
{
	struct bench *bench = stocked(state, 0, 0);
	for (uint64_t last = FRAMES; last < 12 * (uint64_t)FRAMES; last += 37) {
		offer(bench, last + 1, 37, CACHE_WARM);
		restart(bench);
		assert_true(count_held(bench, 1, last + 37) >= FRAMES);
		assert_int_equal(bench->counters.pages_damaged, 0);
	}
}

static void pins_outlast_pressure_and_a_restart(void **state)
{
	struct bench *bench = stocked(state, 0, CACHE_PIN);
	restart(bench);
	offer(bench, 1000, DEVICE_PAGES, CACHE_WARM);
	assert_int_equal(count_held(bench, 1, FRAMES), FRAMES);
}

static void streams_leave_the_hot_set(void **state)
{
	struct bench *bench = stocked(state, 0, 0);
	for (uint64_t first = 1000; first < 2000; first += FRAMES) {
		offer(bench, first, FRAMES, CACHE_STREAM);
		offer(bench, first + 1000, FRAMES, CACHE_STREAM | CACHE_WRITTEN);
		cache_checkpoint(bench->cache);
	}
	assert_int_equal(count_held(bench, 1, FRAMES), FRAMES);
}

static void a_drive_holds_frames_compressed(void **state)
{
	((struct bench *)*state)->compresses = true;
	struct bench *bench = stocked(state, 0, 0);
	restart(bench);
	assert_int_equal(bench->counters.pages_used_bytes,
			 FRAMES * align_up(PACKED_BYTES, PAGE_BYTES));
	assert_int_equal(count_held(bench, 1, FRAMES), FRAMES);
}

static void a_mapping_that_faults_is_a_miss(void **state)
{
	struct bench *bench = stocked(state, MEDIA_EMULATE, 0);
	assert_int_equal(ftruncate(bench->media[0].fd, 0), 0);
	assert_int_equal(count_held(bench, 1, FRAMES), 0);
	offer(bench, 1000, DEVICE_PAGES, CACHE_WARM);
	cache_checkpoint(bench->cache);
	assert_int_equal(cache_status(bench->cache).failed_devices, 1);
}

static void devices_share_the_pages(void **state)
{
	add_device(*state, 0);
	struct bench *bench = stocked(state, 0, 0);
	bench->config.regions[1].id += DEVICES;
	restart(bench);
	assert_in_range(count_held(bench, 1, FRAMES), FRAMES / 4, FRAMES * 3 / 4);
}

static void the_write_budget_stops_fills(void **state)
{
	/* A minute's allowance, and this clock stands still. */
	((struct bench *)*state)->config.options.nvm_dwpd = 24 * 60 / 10.0;
	struct bench *bench = stocked(state, 0, 0);
	assert_in_range(bench->counters.pages_used_bytes / PAGE_BYTES, DEVICE_PAGES / 12,
			DEVICE_PAGES / 9);
}

static void the_tuned_policy_outlasts_a_restart(void **state)
{
	struct bench *bench = stocked(state, 0, 0);
	struct page_tier *tier;
	struct prices prices = {0};
	assert_int_equal(page_tier_open(&bench->config, &prices, &tier), 0);
	page_tier_remember(tier, (double[]){0.2, 0.01, 0.5, 1});
	page_tier_checkpoint(tier);
	page_tier_close(tier);
	restart(bench);
	struct cache_status status = cache_status(bench->cache);
	assert_true(status.dr == 0.2 && status.nr == 0.5);
}

#define BENCH_TEST(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		BENCH_TEST(a_restart_keeps_what_was_checkpointed),
		BENCH_TEST(a_saved_map_never_names_a_reused_slot),
		BENCH_TEST(pins_outlast_pressure_and_a_restart),
		BENCH_TEST(streams_leave_the_hot_set),
		BENCH_TEST(a_drive_holds_frames_compressed),
		BENCH_TEST(a_mapping_that_faults_is_a_miss),
		BENCH_TEST(devices_share_the_pages),
		BENCH_TEST(the_write_budget_stops_fills),
		BENCH_TEST(the_tuned_policy_outlasts_a_restart),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
