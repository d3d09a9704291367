/* A scan that crosses into a table whose first block is bad fails: it never ends early, or skips.
 */
#include <fcntl.h>
#include <ftw.h>
#include <glob.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include <cmocka.h>

#include "meta/db.h"

/* Tables that do not overlap are moved down as they are, four at a time, into one level. */
enum { TABLES = 8, RECORDS_EACH = 200, RECORDS = TABLES * RECORDS_EACH };

static char directory[PATH_MAX];
static glob_t tables;

static struct key key_of(uint64_t index)
{
	return (struct key){.ino = ROOT_INO + 1, .kind = KEY_CHUNK, .index = index};
}

static struct db *open_database(enum db_access access)
{
	struct db_config config = {.access = access, .memory_bytes = 64 * MIB};
	struct error error;
	struct db *db = NULL;
	if (db_open(directory, &config, &db, &error))
		fail_msg("%s", error.text);
	return db;
}

static int make_tables(UNUSED void **state)
{
	const char *parent = getenv("TMPDIR");
	snprintf(directory, sizeof directory, "%s/nvtierfs.XXXXXX", parent ? parent : "/var/tmp");
	assert_non_null(mkdtemp(directory));
	struct db *db = open_database(DB_CREATE);
	struct error error;
	for (uint64_t first = 0; first < RECORDS; first += RECORDS_EACH) {
		struct db_batch batch = {0};
		for (uint64_t index = first; index < first + RECORDS_EACH; index++) {
			uint64_t value[8] = {index};
			db_batch_put(&batch, key_of(index), value, sizeof value);
		}
		assert_int_equal(db_load(db, &batch, &error), 0);
		assert_int_equal(db_flush(db, &error), 0);
		db_batch_free(&batch);
	}
	db_close(db);

	char pattern[PATH_MAX + 8];
	snprintf(pattern, sizeof pattern, "%s/*.sst", directory);
	assert_int_equal(glob(pattern, 0, NULL, &tables), 0);
	assert_int_equal(tables.gl_pathc, TABLES);
	return 0;
}

static int remove_one(const char *path, UNUSED const struct stat *status, UNUSED int type,
		      UNUSED struct FTW *place)
{
	return remove(path);
}

static int remove_tables(UNUSED void **state)
{
	globfree(&tables);
	return nftw(directory, remove_one, 4, FTW_DEPTH | FTW_PHYS);
}

static void invert_bit(const char *path)
{
	enum { IN_FIRST_BLOCK = 40 };
	uint8_t byte = 0;
	int fd = open(path, O_RDWR);
	assert_int_equal(pread(fd, &byte, 1, IN_FIRST_BLOCK), 1);
	byte ^= 1;
	assert_int_equal(pwrite(fd, &byte, 1, IN_FIRST_BLOCK), 1);
	close(fd);
}

static int expect_next(void *context, struct key key, UNUSED const uint8_t *value,
		       UNUSED size_t length)
{
	uint64_t *next = context;
	assert_int_equal(key.index, (*next)++);
	return 0;
}

/* Returns the result, and in `next` the first record that was not visited. */
static int scan(struct db *db, uint64_t first, uint64_t last, uint64_t *next)
{
	struct db_snapshot *snapshot = db_snapshot_take(db);
	*next = first;
	int result = db_scan(snapshot, key_of(first), key_of(last), expect_next, next);
	db_snapshot_release(snapshot);
	return result;
}

static void cross_each_edge(enum db_access access)
{
	uint64_t next;
	for (uint64_t table = 1; table < TABLES; table++) {
		uint64_t edge = table * RECORDS_EACH;
		invert_bit(tables.gl_pathv[table]);
		struct db *db = open_database(access);
		/* The second time, all that comes before the edge is cached. */
		for (int pass = 0; pass < 2; pass++) {
			assert_true(scan(db, 0, RECORDS, &next) < 0);
			assert_true(next <= edge);
			assert_true(scan(db, edge - 1, edge, &next) < 0);
			assert_true(scan(db, edge, edge, &next) < 0);
		}
		assert_true(db_is_damaged(db));
		db_close(db);
		invert_bit(tables.gl_pathv[table]);
	}
	struct db *db = open_database(access);
	assert_int_equal(scan(db, 0, RECORDS, &next), 0);
	assert_int_equal(next, RECORDS);
	db_close(db);
}

static void open_for_reading(UNUSED void **state)
{
	cross_each_edge(DB_READ);
}

static void open_for_writing(UNUSED void **state)
{
	cross_each_edge(DB_WRITE);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(open_for_reading, make_tables, remove_tables),
		cmocka_unit_test_setup_teardown(open_for_writing, make_tables, remove_tables)};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
