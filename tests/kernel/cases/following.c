/* A reader that keeps up with a growing file, as tail -f does. */
#include "tests/kernel/cases/cases.h"

static const char line[] = "a line whose length does not divide the size of a page\n";
enum { LINE_BYTES = sizeof line - 1, LINES_A_FILE = 2000 };

struct follower {
	int fd;
	size_t position;
};

static bool read_on(void *context)
{
	struct follower *follower = context;
	char bytes[PAGE];
	ssize_t length = pread(follower->fd, bytes, sizeof bytes, (off_t)follower->position);

	for (ssize_t i = 0; i < length; i++, follower->position++) {
		if (bytes[i] != line[follower->position % LINE_BYTES]) {
			print_error("byte %zu read as %d\n", follower->position, bytes[i]);
			return false;
		}
	}
	return length >= 0;
}

/* The kernel may learn the new size from this before the write that made it has returned. */
static bool ask_size_and_read_on(void *context)
{
	const struct follower *follower = context;
	struct statx status;

	return statx(follower->fd, "", AT_EMPTY_PATH | AT_STATX_FORCE_SYNC, STATX_SIZE, &status) ==
		       0 &&
	       read_on(context);
}

TEST(followers_read_only_what_was_appended)
{
	for (unsigned round = 0; race_goes_on(); round++) {
		int access = round % 4 == 3 ? O_RDWR : O_WRONLY;
		int writer = open_file("log", access | O_CREAT | O_EXCL | O_APPEND);
		struct follower follower = {.fd = open_file("log", O_RDONLY)};
		struct rival *first = start_rival(read_on, &follower);
		struct rival *second = start_rival(ask_size_and_read_on, &follower);

		for (unsigned i = 0; i < LINES_A_FILE; i++)
			assert_int_equal(write(writer, line, LINE_BYTES), LINE_BYTES);
		assert_true(stop_rival(first));
		assert_true(stop_rival(second));
		assert_int_equal(status_of_fd(follower.fd).st_size, LINES_A_FILE * LINE_BYTES);
		ok(close(follower.fd));
		ok(close(writer));
		ok(unlink("log"));
	}
}

int test_following(void)
{
	const struct CMUnitTest tests[] = {RACE(followers_read_only_what_was_appended)};

	return RUN(tests);
}
