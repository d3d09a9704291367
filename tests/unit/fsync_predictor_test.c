/* When the adapter begins a sync that nobody has asked for yet. */
#include "fs/fuse/fsync_predictor.h"

#include <linux/fuse.h>

#include "tests/unit/support/unit.h"

enum { ROUNDS = 100, HEADER_BYTES = 24, BODY_BYTES = 4096 };

static void only_the_change_before_each_fsync_is_foreseen(UNUSED void **state)
{
	struct fsync_predictor predictor = {0};
	for (unsigned round = 0; round < ROUNDS; round++) {
		assert_false(fsync_predictor_note_change(&predictor, FUSE_CREATE, 0));
		assert_false(fsync_predictor_note_change(&predictor, FUSE_WRITE, HEADER_BYTES));
		bool after_body = fsync_predictor_note_change(&predictor, FUSE_WRITE, BODY_BYTES);
		fsync_predictor_note_fsync(&predictor);
		bool after_rename = fsync_predictor_note_change(&predictor, FUSE_RENAME, 0);
		fsync_predictor_note_fsync(&predictor);
		if (round < 2 || round > ROUNDS / 2) {
			assert_int_equal(after_body, round >= 2);
			assert_int_equal(after_rename, round >= 2);
		}
	}
}

static void a_client_that_stops_syncing_costs_one_sync(UNUSED void **state)
{
	struct fsync_predictor predictor = {0};
	for (unsigned round = 0; round < ROUNDS; round++) {
		fsync_predictor_note_change(&predictor, FUSE_WRITE, BODY_BYTES);
		fsync_predictor_note_fsync(&predictor);
	}
	unsigned guesses = 0;
	for (unsigned round = 0; round < ROUNDS; round++)
		guesses += fsync_predictor_note_change(&predictor, FUSE_WRITE, BODY_BYTES);
	assert_int_equal(guesses, 1);
}

static void batches_of_like_writes_are_never_cut_short(UNUSED void **state)
{
	struct fsync_predictor predictor = {0};
	for (unsigned round = 0; round < ROUNDS; round++) {
		assert_false(fsync_predictor_note_change(&predictor, FUSE_WRITE, BODY_BYTES));
		assert_false(fsync_predictor_note_change(&predictor, FUSE_WRITE, BODY_BYTES));
		for (unsigned i = 0; i < ROUNDS; i++)
			fsync_predictor_note_fsync(&predictor);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(only_the_change_before_each_fsync_is_foreseen),
		cmocka_unit_test(a_client_that_stops_syncing_costs_one_sync),
		cmocka_unit_test(batches_of_like_writes_are_never_cut_short),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
