/* RocksDB on a disk of every size, so that it runs out at every kind of write, and never aborts. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mount.h>
#include <sys/statvfs.h>
#include <sys/wait.h>
#include <unistd.h>

#include "meta/records.h"
#include "tests/unit/support/dice.h"
#include "tests/unit/support/unit.h"

enum { KEYS_A_COMMIT = 200, COMMITS = 12, MOST_PAGES = 400 };

static char *disk;

/* RocksDB rests for a second after each failure in the background. */
static int rest_briefly(useconds_t microseconds)
{
	struct timespec pause = timespec_from_ns(MIN(microseconds * MICROSECOND, MILLISECOND));
	return nanosleep(&pause, NULL);
}

__attribute__((alias("rest_briefly"),
	       visibility("default"))) extern typeof(rest_briefly) rest __asm__("usleep");

static void resize_disk(unsigned pages)
{
	char options[32];
	snprintf(options, sizeof options, "size=%u", pages * PAGE_BYTES);
	assert_int_equal(mount(NULL, disk, NULL, MS_REMOUNT, options), 0);
}

static int commit_keys(struct db *db, uint64_t number, struct error *error)
{
	struct dice dice = {number};
	struct db_batch batch = {0};
	for (uint64_t i = 0; i < KEYS_A_COMMIT; i++) {
		uint8_t value[100];
		roll_bytes(&dice, value, sizeof value, false);
		db_batch_put(&batch, chunk_key(2, i * COMMITS + number), value, sizeof value);
	}
	int result = db_commit(db, &batch, error);
	db_batch_free(&batch);
	return result;
}

static int count_record(void *context, UNUSED struct key key, UNUSED const uint8_t *value,
			UNUSED size_t length)
{
	++*(unsigned *)context;
	return 0;
}

static int open_db(const char *path, enum db_access access, struct db **db, struct error *error)
{
	*db = NULL;
	return db_open(path, &(struct db_config){.access = access, .memory_bytes = 8 * MIB}, db,
		       error);
}

/* Returns how many commits it made: all, with flushes, compactions and an opening between. */
static unsigned work_until_full(const char *path)
{
	struct db *db;
	struct error error;
	unsigned commits = 0;
	int result = open_db(path, DB_WRITE, &db, &error);
	while (!result && commits < COMMITS && (result = commit_keys(db, commits, &error)) == 0) {
		if (++commits % 5 == 0) {
			db_close(db);
			result = open_db(path, DB_WRITE, &db, &error);
		} else if (commits % 2 == 0) {
			result = db_flush(db, &error);
		}
	}
	if (result && result != -ENOSPC)
		fail_msg("%s", error.text);
	db_close(db);
	return commits;
}

static void expect_commits(const char *path, enum db_access access, unsigned commits)
{
	struct db *db;
	struct error error;
	unsigned records = 0;
	if (open_db(path, access, &db, &error))
		fail_msg("%s", error.text);
	struct db_snapshot *snapshot = db_snapshot_take(db);
	assert_int_equal(db_scan(snapshot, FIRST_KEY, LAST_KEY, count_record, &records), 0);
	db_snapshot_release(snapshot);
	db_close(db);
	assert_in_range(records, commits * KEYS_A_COMMIT, (commits + 1) * KEYS_A_COMMIT);
	assert_int_equal(records % KEYS_A_COMMIT, 0);
}

static void a_full_disk_is_an_error_wherever_it_is_met(UNUSED void **state)
{
	char path[PATH_MAX];
	unsigned commits = 0;
	snprintf(path, sizeof path, "%s/meta", disk);
	for (unsigned pages = 0; commits < COMMITS; pages++) {
		struct db *db;
		struct error error;
		struct statvfs space;
		assert_true(pages < MOST_PAGES);
		resize_disk(MOST_PAGES);
		assert_int_equal(open_db(path, DB_CREATE, &db, &error), 0);
		db_close(db);
		assert_int_equal(statvfs(disk, &space), 0);
		resize_disk((unsigned)(space.f_blocks - space.f_bfree) + pages);
		commits = work_until_full(path);
		assert_true(pages > 0 || commits == 0);
		expect_commits(path, DB_READ, commits);
		resize_disk(MOST_PAGES);
		expect_commits(path, DB_WRITE, commits);
	}
}

/* In a child, so that the disk is unmounted even after an abort. */
static int run_in_child(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_full_disk_is_an_error_wherever_it_is_met),
	};
	int status = 1;
	pid_t child = fork();
	if (child == 0)
		exit(cmocka_run_group_tests(tests, NULL, NULL));
	return child < 0 || waitpid(child, &status, 0) < 0 || status != 0;
}

int main(void)
{
	int status = 77;
	disk = scratch_create();
	if (mount("disk", disk, "tmpfs", 0, "size=1M") == 0) {
		status = run_in_child();
		umount2(disk, MNT_DETACH);
	} else {
		fputs("SKIP: this needs root, to mount a tmpfs\n", stderr);
	}
	scratch_remove(disk);
	return status;
}
