/* Checks of what stat says that need no model. */
#include "tests/mix/attributes.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "tests/mix/report.h"
#include "tests/mix/settings.h"

enum { SUMMARY_BYTES = 160 };

struct timespec file_clock(void)
{
	struct timespec now;

	must(clock_gettime(CLOCK_REALTIME_COARSE, &now), "clock_gettime");
	return now;
}

void expect_modified_since(const char *file, struct timespec moment)
{
	struct stat status;

	must(stat(file, &status), "stat");
	int64_t early = (int64_t)(moment.tv_sec - status.st_mtim.tv_sec) * 1000000000 +
			(moment.tv_nsec - status.st_mtim.tv_nsec);

	if (early > 0)
		fail(ATTRIBUTES, "the mtime of %s is %jd ns before the change", file,
		     (intmax_t)early);
}

static void summarise(const char *file, int sync, char summary[SUMMARY_BYTES])
{
	struct statx status;

	must(statx(AT_FDCWD, file, sync | AT_SYMLINK_NOFOLLOW, STATX_BASIC_STATS, &status),
	     "statx");
	/* A new daemon cannot know that no mapping hides data in a file that is all hole. */
	if (settings.restarts && !status.stx_blocks)
		status.stx_blocks = 8;
	snprintf(summary, SUMMARY_BYTES,
		 "size %ju, blocks %ju, links %u, mtime %jd.%09u, ctime %jd.%09u",
		 (uintmax_t)status.stx_size, (uintmax_t)status.stx_blocks, status.stx_nlink,
		 (intmax_t)status.stx_mtime.tv_sec, status.stx_mtime.tv_nsec,
		 (intmax_t)status.stx_ctime.tv_sec, status.stx_ctime.tv_nsec);
}

void expect_fresh_attributes(const char *file)
{
	char cached[SUMMARY_BYTES], forced[SUMMARY_BYTES];

	announce("cached and forced statx of %s", file);
	summarise(file, AT_STATX_SYNC_AS_STAT, cached);
	summarise(file, AT_STATX_FORCE_SYNC, forced);
	if (strcmp(cached, forced) != 0)
		fail(ATTRIBUTES, "cached: %s; forced: %s", cached, forced);
}
