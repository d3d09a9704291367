/* When the adapter begins a sync that nobody has asked for yet. */
#include "fs/fuse/foresight.h"

#include <linux/fuse.h>

#include "tests/unit/support/unit.h"

enum { ROUNDS = 100, HEADER_BYTES = 24, BODY_BYTES = 4096 };

static void only_the_change_before_each_fsync_is_foreseen(UNUSED void **state)
{
	struct foresight foresight = {0};
	for (unsigned round = 0; round < ROUNDS; round++) {
		assert_false(foresight_note_change(&foresight, FUSE_CREATE, 0));
		assert_false(foresight_note_change(&foresight, FUSE_WRITE, HEADER_BYTES));
		bool after_body = foresight_note_change(&foresight, FUSE_WRITE, BODY_BYTES);
		foresight_note_fsync(&foresight);
		bool after_rename = foresight_note_change(&foresight, FUSE_RENAME, 0);
		foresight_note_fsync(&foresight);
		if (round < 2 || round > ROUNDS / 2) {
			assert_int_equal(after_body, round >= 2);
			assert_int_equal(after_rename, round >= 2);
		}
	}
}

static void a_client_that_stops_syncing_costs_one_sync(UNUSED void **state)
{
	struct foresight foresight = {0};
	for (unsigned round = 0; round < ROUNDS; round++) {
		foresight_note_change(&foresight, FUSE_WRITE, BODY_BYTES);
		foresight_note_fsync(&foresight);
	}
	unsigned guesses = 0;
	for (unsigned round = 0; round < ROUNDS; round++)
		guesses += foresight_note_change(&foresight, FUSE_WRITE, BODY_BYTES);
	assert_int_equal(guesses, 1);
}

static void batches_of_like_writes_are_never_cut_short(UNUSED void **state)
{
	struct foresight foresight = {0};
	for (unsigned round = 0; round < ROUNDS; round++) {
		assert_false(foresight_note_change(&foresight, FUSE_WRITE, BODY_BYTES));
		assert_false(foresight_note_change(&foresight, FUSE_WRITE, BODY_BYTES));
		for (unsigned i = 0; i < ROUNDS; i++)
			foresight_note_fsync(&foresight);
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
