/* What is relied on in meta/db.h, against RocksDB itself. */
#include <errno.h>

#include "meta/records.h"
#include "tests/unit/support/dice.h"
#include "tests/unit/support/unit.h"

enum { KEYS = 3000 };

static struct db *open_db(const char *path, enum db_access access)
{
	struct db *db;
	struct error error;
	if (db_open(path, &(struct db_config){.access = access, .memory_bytes = 8 * MIB}, &db,
		    &error))
		fail_msg("%s", error.text);
	return db;
}

static void commit(struct db *db, struct db_batch *batch)
{
	struct error error;
	assert_int_equal(db_commit(db, batch, &error), 0);
	db_batch_free(batch);
}

static int note_value(void *context, struct key key, const uint8_t *value, size_t length)
{
	assert_int_equal(length, 1);
	assert_int_equal(((uint8_t *)context)[key.index], 0);
	((uint8_t *)context)[key.index] = *value;
	return 0;
}

/* 0 stands for no record. */
static void expect_values(struct db *db, const uint8_t model[KEYS])
{
	uint8_t scanned[KEYS] = {0};
	uint8_t got[KEYS] = {0};
	struct db_snapshot *snapshot = db_snapshot_take(db);
	assert_int_equal(db_scan(snapshot, FIRST_KEY, LAST_KEY, note_value, scanned), 0);
	for (uint64_t i = 0; i < KEYS; i++)
		assert_int_equal(db_get(snapshot, chunk_key(2, i), note_value, got),
				 model[i] ? 0 : -ENOENT);
	db_snapshot_release(snapshot);
	assert_memory_equal(scanned, model, KEYS);
	assert_memory_equal(got, model, KEYS);
}

static struct db_batch roll_batch(struct dice *dice, uint8_t model[KEYS], unsigned changes)
{
	struct db_batch batch = {0};
	while (changes--) {
		uint32_t first = roll(dice, KEYS);
		uint32_t count = one_in(dice, 20) ? 1 + roll(dice, MIN(KEYS - first, 100U)) : 0;
		model[first] = one_in(dice, 4) ? 0 : (uint8_t)(1 + roll(dice, 255));
		memset(model + first, 0, count);
		if (count)
			db_batch_delete_range(&batch, chunk_key(2, first),
					      chunk_key(2, first + count - 1));
		else if (model[first])
			db_batch_put(&batch, chunk_key(2, first), &model[first], 1);
		else
			db_batch_delete(&batch, chunk_key(2, first));
	}
	return batch;
}

/* A snapshot keeps the deleted records in the table, beside their deletion. */
static void a_range_stays_deleted_when_open_for_reading(UNUSED void **state)
{
	char *path = scratch_create();
	struct dice dice = {1};
	uint8_t model[KEYS] = {0};
	struct error error;
	struct db *db = open_db(path, DB_CREATE);
	struct db_batch batch = roll_batch(&dice, model, KEYS);
	commit(db, &batch);
	struct db_snapshot *snapshot = db_snapshot_take(db);
	db_batch_delete_range(&batch, chunk_key(2, 100), chunk_key(2, KEYS - 101));
	memset(model + 100, 0, KEYS - 200);
	commit(db, &batch);
	assert_int_equal(db_flush(db, &error), 0);
	db_snapshot_release(snapshot);
	db_close(db);
	db = open_db(path, DB_READ);
	expect_values(db, model);
	db_close(db);
	scratch_remove(path);
}

static void a_patch_shows_what_its_commit_would(UNUSED void **state)
{
	char *path = scratch_create();
	struct dice dice = {2};
	uint8_t model[KEYS] = {0};
	db_close(open_db(path, DB_CREATE));
	for (int round = 0; round < 8; round++) {
		struct db_batch batch = roll_batch(&dice, model, 1000);
		struct db *db = open_db(path, DB_READ);
		assert_int_equal(db_patch(db, &batch), 0);
		expect_values(db, model);
		db_close(db);
		db = open_db(path, DB_WRITE);
		commit(db, &batch);
		expect_values(db, model);
		db_close(db);
	}
	scratch_remove(path);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_range_stays_deleted_when_open_for_reading),
		cmocka_unit_test(a_patch_shows_what_its_commit_would),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
