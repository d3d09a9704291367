/* What kernel_cache=no keeps out of the kernel's page cache. */
#include <linux/kernel-page-flags.h>

#include "tests/kernel/cases/cases.h"

enum { PAGES = 1024, REREADS = 3, FRAME_NUMBER_BITS = 55 };

static uint64_t reads_served(void)
{
	/* An operation is not listed until it has been served. */
	return counter("latency.read.count//0");
}

TEST(a_file_opened_again_is_read_again)
{
	unsigned char page[PAGE];

	make_noise_file("file", PAGE);

	/* This takes long enough for the writer's release, which close does not wait for. */
	uint64_t reads_before = reads_served();

	for (int i = 0; i < REREADS; i++) {
		int fd = open_file("file", O_RDONLY);
		uint64_t releases = counter("latency.release.count");

		assert_int_equal(pread(fd, page, PAGE, 0), PAGE);
		ok(close(fd));
		for (uint64_t deadline = now_ns() + PATIENCE;
		     counter("latency.release.count") == releases;)
			assert_true(now_ns() < deadline);
	}
	assert_true(reads_served() - reads_before >= REREADS);
}

static uint64_t word_at(int table, uint64_t index)
{
	uint64_t word;

	assert_int_equal(pread(table, &word, sizeof word, (off_t)(index * sizeof word)),
			 sizeof word);
	return word;
}

static unsigned count_file_pages(int flags_table, const uint64_t frames[PAGES])
{
	const uint64_t telling = 1U << KPF_UPTODATE | 1U << KPF_ANON | 1U << KPF_SWAPBACKED;
	unsigned count = 0;

	for (size_t i = 0; i < PAGES; i++)
		count += (word_at(flags_table, frames[i]) & telling) == 1U << KPF_UPTODATE;
	return count;
}

/* mincore needs a handle, and opening one may itself drop the pages. So watch the page frames. */
TEST(pages_leave_after_the_last_close)
{
	static uint64_t frames[PAGES];
	int flags_table = open("/proc/kpageflags", O_RDONLY | O_CLOEXEC);

	if (flags_table < 0 || sysconf(_SC_PAGESIZE) != PAGE)
		skip();
	make_noise_file("file", PAGES * PAGE);

	int frame_table = open_file("/proc/self/pagemap", O_RDONLY);
	const volatile unsigned char *mapped = map_file("file", PAGES * PAGE);

	for (size_t i = 0; i < PAGES; i++) {
		(void)mapped[i * PAGE];
		frames[i] = word_at(frame_table, (uintptr_t)mapped / PAGE + i) &
			    ((UINT64_C(1) << FRAME_NUMBER_BITS) - 1);
	}
	assert_true(count_file_pages(flags_table, frames) > PAGES / 2);
	unmap_files();

	/* Some of the freed frames may at once hold other files. */
	for (uint64_t deadline = now_ns() + PATIENCE;
	     count_file_pages(flags_table, frames) > PAGES / 2; usleep(1000))
		if (now_ns() > deadline)
			fail_msg("%s", "the pages are still cached");
}

int test_uncached(void)
{
	const struct CMUnitTest tests[] = {
		CASE(a_file_opened_again_is_read_again),
		CASE(pages_leave_after_the_last_close),
	};

	return RUN(tests);
}
