/* A daemon that is told to stop while a mapping holds dirty pages. */
#include <signal.h>
#include <sys/random.h>

#include "tests/kernel/cases/cases.h"

enum { SIZE = 32 * MIB };

static unsigned char noise[PAGE];

static void dirty_a_mapping(void)
{
	int fd = open_file("file", O_RDWR | O_CREAT | O_TRUNC);

	ok(ftruncate(fd, SIZE));
	ok(close(fd));
	assert_int_equal(getrandom(noise, PAGE, 0), PAGE);

	unsigned char *mapped = map_file("file", SIZE);

	for (size_t at = 0; at < SIZE; at += PAGE)
		memcpy(mapped + at, noise, PAGE);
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
	unsigned char page[PAGE];
	unsigned lost_pages = 0;

	dirty_a_mapping();
	ok(kill(daemon, SIGTERM));
	expect_end_and_remount(daemon);

	int fd = open_file("file", O_RDONLY);

	for (size_t at = 0; at < SIZE; at += PAGE) {
		assert_int_equal(read(fd, page, PAGE), PAGE);
		lost_pages += memcmp(page, noise, PAGE) != 0;
	}
	assert_int_equal(lost_pages, 0);
}

TEST(sigkill_ends_a_daemon_that_is_collecting_pages)
{
	for (unsigned round = 0; race_goes_on(); round++) {
		pid_t daemon = daemon_id();

		dirty_a_mapping();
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
