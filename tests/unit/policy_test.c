/* The policies, through the simulator: the daemon's own code on keys alone. */
#include "meta/format.h"
#include "tests/unit/support/dice.h"
#include "tests/unit/support/unit.h"
#include "tiers/cache/simulator.h"

enum { DRAM_PAGES = 500, NVM_PAGES = 2000, HOT_PAGES = 1500, READS = 60000 };
#define NEVER_SEEN (UINT64_C(1) << 40)

static struct simulator *create(const char *list)
{
	struct options options;
	struct error error;
	struct simulator *simulator = NULL;
	options_init(&options);
	options.cache.dram = DRAM_PAGES * (uint64_t)PAGE_BYTES;
	assert_int_equal(options_parse(&options, list, false, &error), 0);
	struct simulator_config config = {.options = options.cache,
					  .nvm_bytes = NVM_PAGES * (uint64_t)PAGE_BYTES};
	assert_int_equal(simulator_create(&config, &simulator, &error), 0);
	return simulator;
}

/* Returns the misses. */
static uint64_t read_range(struct simulator *simulator, uint64_t first, uint64_t count)
{
	uint64_t before = simulator_result(simulator).misses;
	for (uint64_t block = first; block < first + count; block++)
		simulator_access(simulator, block, false);
	return simulator_result(simulator).misses - before;
}

static void read_randomly(struct simulator *simulator, uint64_t first, uint64_t count)
{
	struct dice dice = {first};
	for (unsigned i = 0; i < READS; i++)
		simulator_access(simulator, first + roll(&dice, count), false);
}

static struct simulator_result finish(struct simulator *simulator)
{
	struct simulator_result result = simulator_result(simulator);
	assert_int_equal(result.reads, result.dram_hits + result.nvm_hits + result.misses);
	simulator_destroy(simulator);
	return result;
}

static struct simulator_result after_random_reads(const char *options, uint64_t pages)
{
	struct simulator *simulator = create(options);
	read_randomly(simulator, 0, pages);
	return finish(simulator);
}

static void a_set_that_fits_misses_only_once(UNUSED void **state)
{
	const char *policies[] = {"policy=adaptive", "policy=lru",     "policy=2q",
				  "policy=tinylfu",  "policy=logging", "policy=paging"};
	for (size_t i = 0; i < COUNT_OF(policies); i++)
		assert_int_equal(after_random_reads(policies[i], DRAM_PAGES).misses, DRAM_PAGES);
}

static void logging_and_paging_each_use_one_tier(UNUSED void **state)
{
	struct simulator_result logging = after_random_reads("policy=logging", HOT_PAGES);
	assert_int_equal(logging.nvm_writes + logging.nvm_hits, 0);
	struct simulator_result paging = after_random_reads("policy=paging", HOT_PAGES);
	assert_int_equal(paging.dram_writes + paging.dram_hits, 0);
	assert_int_equal(paging.misses, HOT_PAGES);
}

static void two_queue_copies_far_less_to_dram_than_lru(UNUSED void **state)
{
	assert_true(after_random_reads("policy=2q", HOT_PAGES).dram_writes * 10 <
		    after_random_reads("policy=lru", HOT_PAGES).dram_writes);
}

static void fixed_probabilities_are_kept(UNUSED void **state)
{
	struct simulator *simulator = create("dr=0,nr=0.25,nvm_admission=no");
	read_range(simulator, 0, READS);
	struct simulator_result result = finish(simulator);
	assert_int_equal(result.dram_writes, 0);
	assert_in_range(result.nvm_writes, READS * 23 / 100, READS * 27 / 100);
	assert_true(result.dr == 0 && result.nr == 0.25);
}

static uint64_t misses_after_a_scan(const char *options)
{
	struct simulator *simulator = create(options);
	read_randomly(simulator, 0, HOT_PAGES);
	read_range(simulator, NEVER_SEEN, 5 * (uint64_t)NVM_PAGES);
	uint64_t misses = read_range(simulator, 0, HOT_PAGES);
	finish(simulator);
	return misses;
}

static void a_scan_leaves_the_hot_set(UNUSED void **state)
{
	assert_in_range(misses_after_a_scan("policy=adaptive"), 0, HOT_PAGES / 20);
	assert_in_range(misses_after_a_scan("policy=tinylfu"), 0, HOT_PAGES / 20);
	assert_int_equal(misses_after_a_scan("policy=lru,nvm_admission=no"), HOT_PAGES);
}

static void a_new_hot_set_replaces_the_old(UNUSED void **state)
{
	struct simulator *simulator = create("policy=adaptive");
	for (uint64_t set = 0; set < 4; set++) {
		read_randomly(simulator, set * HOT_PAGES, HOT_PAGES);
		assert_in_range(read_range(simulator, set * HOT_PAGES, HOT_PAGES), 0,
				HOT_PAGES / 50);
	}
	finish(simulator);
}

static uint64_t misses_on_a_moving_set(const char *options)
{
	struct simulator *simulator = create(options);
	struct dice dice = {1};
	for (uint64_t i = 0; i < READS; i++)
		simulator_access(simulator,
				 i / 8000 * 1000 + roll(&dice, one_in(&dice, 10) ? 8000 : 1000),
				 false);
	return finish(simulator).misses;
}

static void the_default_follows_a_moving_set_about_as_well_as_lru(UNUSED void **state)
{
	assert_in_range(misses_on_a_moving_set("policy=adaptive"), 0,
			misses_on_a_moving_set("policy=lru") * 115 / 100);
}

static void the_default_holds_the_sum_of_both_tiers(UNUSED void **state)
{
	uint64_t pages = (DRAM_PAGES + NVM_PAGES) * 96 / 100;
	assert_true(after_random_reads("policy=adaptive", pages).misses * 2 <
		    after_random_reads("policy=lru", pages).misses);
}

static struct simulator_result half_read_once(const char *options)
{
	struct simulator *simulator = create(options);
	struct dice dice = {1};
	for (uint64_t i = 0; i < READS; i++)
		simulator_access(simulator, i % 2 ? NEVER_SEEN + i : roll(&dice, HOT_PAGES), false);
	return finish(simulator);
}

static void admission_halves_the_writes_for_one_time_reads(UNUSED void **state)
{
	struct simulator_result with = half_read_once("nr=1");
	struct simulator_result without = half_read_once("nr=1,nvm_admission=no");
	assert_true(with.nvm_writes * 2 < without.nvm_writes);
	assert_true(with.misses < without.misses + READS / 50);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_set_that_fits_misses_only_once),
		cmocka_unit_test(logging_and_paging_each_use_one_tier),
		cmocka_unit_test(two_queue_copies_far_less_to_dram_than_lru),
		cmocka_unit_test(fixed_probabilities_are_kept),
		cmocka_unit_test(a_scan_leaves_the_hot_set),
		cmocka_unit_test(a_new_hot_set_replaces_the_old),
		cmocka_unit_test(the_default_follows_a_moving_set_about_as_well_as_lru),
		cmocka_unit_test(the_default_holds_the_sum_of_both_tiers),
		cmocka_unit_test(admission_halves_the_writes_for_one_time_reads),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
