/* 4 KiB overwrites through the core alone, with its threads running and no kernel in between. */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>

#include "fs/admin/admin.h"
#include "tests/unit/support/dice.h"

enum { POOL_BYTES = 4 << 20 };

struct load {
	struct fs *fs;
	uint64_t ino, pages;
	bool is_skewed;
	struct dice dice;
	uint8_t pool[POOL_BYTES];
};

static double cpu_seconds(clockid_t clock)
{
	struct timespec time;
	clock_gettime(clock, &time);
	return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static double background_seconds(void)
{
	return cpu_seconds(CLOCK_PROCESS_CPUTIME_ID) - cpu_seconds(CLOCK_THREAD_CPUTIME_ID);
}

static void write_page(struct load *load, uint64_t page)
{
	struct writing writing = {.offset = page * PAGE_BYTES,
				  .bytes = load->pool +
					   (size_t)roll(&load->dice, POOL_BYTES / PAGE_BYTES) *
						   PAGE_BYTES,
				  .length = PAGE_BYTES};
	int result = fs_write(load->fs, load->ino, &writing);
	if (result)
		errx(1, "write: %s", strerror(-result));
}

/* Skewed: a fifth of the pages, scattered, get four writes in five. */
static uint64_t pick_page(struct load *load)
{
	assert(load->pages >= 5);
	bool is_hot = load->is_skewed && !one_in(&load->dice, 5);
	return roll(&load->dice, is_hot ? load->pages / 5 : load->pages) * UINT64_C(2654435761) %
	       load->pages;
}

static void measure(struct load *load, uint64_t duration_ns)
{
	const struct counters *counters = fs_counters(load->fs);
	uint64_t written = counters->backing_written_bytes;
	double background = background_seconds();
	uint64_t began = monotonic_ns();
	uint64_t operations = 0;
	uint64_t longest = 0;
	uint64_t now = began;
	uint64_t most_stored = 0;
	for (; now < began + duration_ns; operations++) {
		uint64_t before = now;
		write_page(load, pick_page(load));
		if (operations % 1024 == 0)
			most_stored = MAX(most_stored, fs_counters(load->fs)->backing_stored_bytes);
		now = monotonic_ns();
		longest = MAX(longest, now - before);
	}
	printf("{\"operations\":%ju,\"seconds\":%f,\"max_us\":%.0f,\"background_us\":%.2f,"
	       "\"amplification\":%.2f,\"space\":%.2f}\n",
	       (uintmax_t)operations, (double)(now - began) / 1e9, (double)longest / 1e3,
	       (background_seconds() - background) * 1e6 / (double)operations,
	       (double)(counters->backing_written_bytes - written) /
		       (double)(operations * PAGE_BYTES),
	       (double)most_stored / (double)(load->pages * PAGE_BYTES));
}

int main(int argc, char **argv)
{
	static struct load load;
	struct options options;
	struct error error;
	struct attributes made;
	load.pages = argc == 6 ? strtoull(argv[3], NULL, 10) * (MIB / PAGE_BYTES) : 0;
	if (!load.pages)
		errx(2, "usage: bench_core STORE OPTIONS MIB SECONDS uniform|skewed");
	load.is_skewed = strcmp(argv[5], "skewed") == 0;
	options_init(&options);
	if (options_parse(&options, argv[2], false, &error) ||
	    fs_open(argv[1], &options, NULL, &load.fs, &error))
		errx(1, "%s", error.text);
	if (fs_create(load.fs, ROOT_INO, "data", &(struct creation){.mode = S_IFREG}, &made))
		errx(1, "cannot make the file");
	load.ino = made.stat.st_ino;
	roll_bytes(&load.dice, load.pool, sizeof load.pool, false);
	for (uint64_t page = 0; page < load.pages; page++)
		write_page(&load, page);
	if (fs_drain(load.fs, &error))
		errx(1, "%s", error.text);
	measure(&load, strtoull(argv[4], NULL, 10) * SECOND);
	fs_abandon(load.fs);
	return 0;
}
