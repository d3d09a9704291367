#include <stdlib.h>

#include "meta/util/ranges.h"
#include "tests/unit/support/dice.h"
#include "tests/unit/support/unit.h"

enum { LONGEST = 6, STEPS = 4000 };

static bool holds(const struct ranges *ranges, uint64_t offset)
{
	struct range next;
	return ranges_next(ranges, offset, &next) && next.start <= offset;
}

static void expect_well_formed(const struct ranges *ranges)
{
	assert_in_range(ranges->count, 0, MOST_RANGES);
	for (unsigned i = 0; i < ranges->count; i++) {
		assert_true(ranges->items[i].start < ranges->items[i].end);
		assert_true(i == 0 || ranges->items[i - 1].end < ranges->items[i].start);
	}
}

/* Returns how often the set held an offset that the model did not. */
static uint64_t compare_with_model(uint32_t span)
{
	struct dice dice = {span};
	struct ranges ranges = {0};
	bool *model = must_calloc(span, sizeof *model);
	uint64_t surplus = 0;
	for (unsigned step = 0; step < STEPS; step++) {
		struct range range = {.start = roll(&dice, span - LONGEST)};
		range.end = range.start + roll(&dice, LONGEST);
		bool adds = one_in(&dice, 2);
		(adds ? ranges_add : ranges_remove)(&ranges, range);
		for (uint64_t at = range.start; at < range.end; at++)
			model[at] = adds;
		expect_well_formed(&ranges);
		for (uint64_t at = 0; at < span; at++) {
			bool is_held = holds(&ranges, at);
			assert_true(is_held || !model[at]);
			surplus += is_held && !model[at];
		}
	}
	ranges_clear(&ranges);
	free(model);
	return surplus;
}

static void a_small_set_is_exact(UNUSED void **state)
{
	assert_int_equal(compare_with_model(2 * MOST_RANGES), 0);
}

static void a_large_set_grows_but_loses_nothing(UNUSED void **state)
{
	assert_int_not_equal(compare_with_model(16 * MOST_RANGES), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_small_set_is_exact),
		cmocka_unit_test(a_large_set_grows_but_loses_nothing),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
