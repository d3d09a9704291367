/* A daemon that is told to stop while a mapping holds dirty pages. */
#include <signal.h>
#include <sys/random.h>

#include "tests/kernel/cases/cases.h"

/* Scattered pages fill the kernel's queue, and it then passes over the files that follow. */
enum { FILES = 4, SIZE = 8 * MIB, STRIDE = 2 * PAGE };

static unsigned char noise[PAGE];

static void dirty_mappings(void)
{
	assert_int_equal(getrandom(noise, PAGE, 0), PAGE);
	for (char name[] = "0"; name[0] < '0' + FILES; name[0]++) {
		int fd = open_file(name, O_RDWR | O_CREAT | O_TRUNC);

		ok(ftruncate(fd, SIZE));
		ok(close(fd));

		unsigned char *mapped = map_file(name, SIZE);

		for (size_t at = 0; at < SIZE; at += STRIDE)
			memcpy(mapped + at, noise, PAGE);
	}
}

static void expect_every_page(void)
{
	unsigned char page[PAGE];
	unsigned lost_pages = 0;

	for (char name[] = "0"; name[0] < '0' + FILES; name[0]++) {
		int fd = open_file(name, O_RDONLY);

		for (off_t at = 0; at < SIZE; at += STRIDE) {
			assert_int_equal(pread(fd, page, PAGE, at), PAGE);
			lost_pages += memcmp(page, noise, PAGE) != 0;
		}
	}
	assert_int_equal(lost_pages, 0);
}

static void expect_end_and_remount(pid_t daemon)
{
	bool has_ended = ends(daemon);

	abort_and_remount();
	unmap_files();
	assert_true(has_ended);
}

TEST(sigterm_keeps_every_mapped_page)
{
	pid_t daemon = daemon_id();

	dirty_mappings();
	ok(kill(daemon, SIGTERM));
	expect_end_and_remount(daemon);
	expect_every_page();
}

TEST(syncfs_brings_every_mapped_page)
{
	pid_t daemon = daemon_id();
	int directory = open_file(".", O_RDONLY | O_DIRECTORY);

	dirty_mappings();
	ok(syncfs(directory));
	ok(kill(daemon, SIGKILL));
	expect_end_and_remount(daemon);
	expect_every_page();
}

TEST(sigkill_ends_a_daemon_that_is_collecting_pages)
{
	for (unsigned round = 0; race_goes_on(); round++) {
		pid_t daemon = daemon_id();

		dirty_mappings();
		ok(kill(daemon, SIGTERM));
		usleep(5000 + round % 8 * 3000);
		/* On a fast machine it may have finished. */
		assert_true(kill(daemon, SIGKILL) == 0 || errno == ESRCH);
		expect_end_and_remount(daemon);
	}
}

int test_stopping(void)
{
	const struct CMUnitTest tests[] = {
		RACE(sigterm_keeps_every_mapped_page),
		RACE(sigkill_ends_a_daemon_that_is_collecting_pages),
	};

	return RUN(tests);
}

/* Needs syncfs=yes. */
int test_syncfs(void)
{
	const struct CMUnitTest tests[] = {RACE(syncfs_brings_every_mapped_page)};

	return RUN(tests);
}
