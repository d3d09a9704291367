/* The annealer against made-up workloads, and the write budget against a made-up clock. */
#include "tests/unit/support/unit.h"
#include "tiers/cache/policy/budget.h"
#include "tiers/cache/policy/tuner.h"

enum { PERIODS = 300 };
static const double EAGER[CHANCE_COUNT] = {1, 0.01, 1, 1};

struct workload {
	double misses;	    /* with every page copied */
	double copies_save; /* misses that nr=1 saves over nr=0 */
	bool load_swings;
};

static void run(struct tuner *tuner, struct workload workload, unsigned periods)
{
	for (unsigned i = 0; i < periods; i++) {
		double nr = tuner->chances[CHANCE_NR];
		double queueing = workload.load_swings && i % 3 == 0 ? 5 : 1;
		struct prices prices = {{[MOVE_NVM_WRITE] = 20000 * queueing,
					 [MOVE_BACKING_READ] = 100000 * queueing}};
		struct period period = {.reads = 1e6, .drawn = 1 << CHANCE_NR};
		period.moves[MOVE_BACKING_READ] = workload.misses + workload.copies_save * (1 - nr);
		period.moves[MOVE_NVM_WRITE] = workload.misses * nr;
		tuner_step(tuner, &period, &prices);
	}
}

static struct tuner tuned(struct workload workload)
{
	struct tuner tuner = {0};
	tuner_start(&tuner, EAGER, EAGER);
	run(&tuner, workload, PERIODS);
	assert_false(tuner_is_searching(&tuner));
	assert_true(tuner.chances[CHANCE_DR] == 1 && tuner.chances[CHANCE_NW] == 1);
	return tuner;
}

static void copies_that_save_nothing_stop(UNUSED void **state)
{
	assert_true(tuned((struct workload){.misses = 0.5}).chances[CHANCE_NR] == 0.01);
}

static void copies_that_pay_go_on(UNUSED void **state)
{
	assert_true(
		tuned((struct workload){.misses = 0.2, .copies_save = 0.3}).chances[CHANCE_NR] ==
		1);
}

static void a_change_of_load_changes_nothing(UNUSED void **state)
{
	struct tuner calm = tuned((struct workload){.misses = 0.5});
	struct tuner loaded = tuned((struct workload){.misses = 0.5, .load_swings = true});
	assert_memory_equal(calm.chances, loaded.chances, sizeof calm.chances);
	assert_int_equal(calm.draws, loaded.draws);
}

static void a_shift_starts_the_search_again(UNUSED void **state)
{
	struct tuner tuner = tuned((struct workload){.misses = 0.5});
	run(&tuner, (struct workload){.misses = 0.2, .copies_save = 0.7}, 1);
	assert_true(tuner_is_searching(&tuner));
	assert_true(tuner.chances[CHANCE_NR] == 1);
}

static void a_day_spends_a_day_s_budget(UNUSED void **state)
{
	struct budget budget = {0};
	assert_int_equal(budget_state(&budget, 0), BUDGET_AMPLE);
	budget_set(&budget, GIB, 0);
	uint64_t spent = 0;
	for (uint64_t second = 0; second < 86400; second++)
		for (; budget_state(&budget, second * SECOND) != BUDGET_SPENT; spent += 4096)
			budget_spend(&budget, 4096);
	assert_in_range(spent, GIB, GIB + GIB / 1000);
	assert_true(budget_wait_ns(&budget, 86399 * SECOND) > 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(copies_that_save_nothing_stop),
		cmocka_unit_test(copies_that_pay_go_on),
		cmocka_unit_test(a_change_of_load_changes_nothing),
		cmocka_unit_test(a_shift_starts_the_search_again),
		cmocka_unit_test(a_day_spends_a_day_s_budget),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
