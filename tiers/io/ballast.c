#include "tiers/io/ballast.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tiers/io/disks.h"
#include "tiers/io/files.h"
#include "tiers/io/spare_inodes.h"

#define LARGEST_MARGIN (16 * MIB)
#define MOST_WRITTEN_BYTES MIB /* where the filesystem cannot allocate without writing */
#define PROBE_BYTES (16 * MIB)
#define BAIT_BYTES (64 * KIB) /* ext4 gives nobody its last few blocks */
#define BAIT_NS (200 * MILLISECOND)
#define SMALLEST_CHANGE (64 * KIB)

struct gauge {
	struct ballast_room room;
	uint64_t length, inodes;
	bool is_known;
	char path[PATH_MAX];
};

static uint64_t own_free_bytes(struct ballast *ballast, const struct disk_space *disk)
{
	uint64_t usable = geteuid() == 0 ? MAX(disk->free, disk->available) : disk->available;
	uint64_t margin = MIN(LARGEST_MARGIN, disk->total / 64);
	uint64_t others = usable - saturating_sub(disk->available, margin);
	ballast->others_bytes = ballast->is_short ? MIN(ballast->others_bytes, others) : others;
	uint64_t own = usable - ballast->others_bytes;
	ballast->barred_bytes = MIN(ballast->barred_bytes, own);
	return own - ballast->barred_bytes;
}

static void read_gauge(struct ballast *ballast, struct gauge *gauge)
{
	struct error ignored;
	struct stat status;
	struct disk_space disk;
	gauge->room = ENDLESS_ROOM;
	gauge->is_known = disk_measure(ballast->directory, &disk) &&
			  path_join(gauge->path, ballast->directory, ballast->name, &ignored) == 0;
	if (!gauge->is_known)
		return;
	if (lstat(gauge->path, &status) || !S_ISREG(status.st_mode))
		status = (struct stat){0};
	gauge->length = (uint64_t)status.st_size;
	gauge->inodes = disk.inodes;
	gauge->room = (struct ballast_room){
		.total = MIN(ENDLESS, disk.total),
		.free = MIN(ENDLESS, own_free_bytes(ballast, &disk)),
		.lacks_inodes = disk.inodes == 0,
		/* A copy of the store has it with holes, or shares it. */
		.held = status.st_nlink == 1 ? MIN(gauge->length, (uint64_t)status.st_blocks * 512)
					     : 0};
}

struct ballast_room ballast_measure(struct ballast *ballast)
{
	struct gauge gauge;
	read_gauge(ballast, &gauge);
	return gauge.room;
}

void ballast_note_refusal(struct ballast *ballast)
{
	struct gauge gauge;
	read_gauge(ballast, &gauge);
	if (gauge.is_known && gauge.room.free > SMALLEST_CHANGE)
		ballast->barred_bytes += gauge.room.free;
}

/* Returns 0 or errno. */
static int allocate(int fd, uint64_t from, uint64_t to)
{
	if (fallocate(fd, 0, (off_t)from, (off_t)(to - from)) == 0)
		return 0;
	int failure = errno;
	if (failure == EOPNOTSUPP)
		return from < MOST_WRITTEN_BYTES
			       ? posix_fallocate(fd, 0, (off_t)MIN(to, MOST_WRITTEN_BYTES))
			       : 0;
	/* XFS keeps what it did allocate, beyond the end. */
	(void)!ftruncate(fd, lseek(fd, 0, SEEK_END));
	return failure;
}

/* False if the disk refused for lack of space. */
static bool resize(struct ballast *ballast, const struct gauge *gauge, uint64_t bytes)
{
	struct rlimit limit = {.rlim_cur = RLIM_INFINITY};
	getrlimit(RLIMIT_FSIZE, &limit);
	bytes = MIN(bytes, limit.rlim_cur);
	if (gauge->length && !gauge->room.held)
		unlink(gauge->path);
	int fd = open(gauge->path, O_RDWR | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0600);
	if (fd < 0)
		return true;
	uint64_t from = gauge->room.held == gauge->length ? gauge->length : 0;
	if (bytes < gauge->length)
		(void)!ftruncate(fd, (off_t)bytes);
	int failure = from < bytes ? allocate(fd, from, bytes) : 0;
	close(fd);
	if (failure != ENOSPC && failure != EDQUOT)
		return true;
	ballast_note_refusal(ballast);
	return false;
}

/* Only trying tells whether a quota has been raised. */
static void probe(struct ballast *ballast)
{
	struct gauge gauge;
	read_gauge(ballast, &gauge);
	uint64_t held = gauge.room.held;
	if (!gauge.is_known || !ballast->barred_bytes)
		return;
	uint64_t more = MIN(gauge.room.free, PROBE_BYTES) + MIN(ballast->barred_bytes, PROBE_BYTES);
	uint64_t barred = ballast->barred_bytes;
	bool is_granted = gauge.room.free < PROBE_BYTES && resize(ballast, &gauge, held + more);
	if (is_granted)
		ballast->barred_bytes = 0;
	else if (ballast_measure(ballast).held == held)
		ballast->barred_bytes = barred;
	read_gauge(ballast, &gauge);
	if (gauge.is_known && gauge.room.held > held)
		resize(ballast, &gauge, held);
}

static void keep_inodes(struct ballast *ballast, const struct gauge *gauge, unsigned wanted,
			bool may_make)
{
	char directory[sizeof gauge->path + 2];
	snprintf(directory, sizeof directory, "%s.d", gauge->path);
	if (!ballast->has_counted_inodes)
		ballast->spare_inodes = spare_inodes_count(directory);
	ballast->has_counted_inodes = true;
	if (may_make || wanted < ballast->spare_inodes)
		ballast->spare_inodes = spare_inodes_set(directory, ballast->spare_inodes, wanted);
}

bool ballast_lend(struct ballast *ballast, uint64_t bytes, uint64_t least, bool is_urgent)
{
	struct gauge gauge;
	read_gauge(ballast, &gauge);
	if (!gauge.is_known)
		return true;
	if (gauge.inodes < SPARE_INODES / 2)
		keep_inodes(ballast, &gauge, is_urgent ? 0 : SPARE_INODES / 2, false);
	ballast->is_short = true;
	uint64_t lacking = align_up(saturating_sub(bytes, gauge.room.free), SMALLEST_CHANGE);
	uint64_t kept = MAX(least, saturating_sub(gauge.room.held, lacking));
	if (kept < gauge.room.held)
		resize(ballast, &gauge, kept);
	return lacking <= saturating_sub(gauge.room.held, least);
}

bool ballast_is_preyed_on(struct ballast *ballast)
{
	struct gauge gauge;
	read_gauge(ballast, &gauge);
	if (!gauge.is_known || gauge.room.held < BAIT_BYTES)
		return false;
	resize(ballast, &gauge, gauge.room.held - BAIT_BYTES);
	struct timespec moment = timespec_from_ns(BAIT_NS);
	nanosleep(&moment, NULL);
	return ballast_measure(ballast).free < gauge.room.free + BAIT_BYTES;
}

void ballast_refit(struct ballast *ballast, uint64_t bytes, uint64_t left)
{
	struct gauge gauge;
	if (ballast->barred_bytes && !left)
		probe(ballast);
	read_gauge(ballast, &gauge);
	if (!gauge.is_known)
		return;
	if (gauge.inodes && !left)
		keep_inodes(ballast, &gauge, SPARE_INODES, true);
	uint64_t reachable = gauge.room.held + saturating_sub(gauge.room.free, left);
	ballast->is_short = left || reachable < bytes + LARGEST_MARGIN;
	/* In coarse steps, so that most calls change nothing. */
	uint64_t step = MAX(SMALLEST_CHANGE, MIN(4 * MIB, align_down(bytes / 16, SMALLEST_CHANGE)));
	uint64_t wanted = align_down(MIN(bytes + step, reachable), (uint64_t)getpagesize());
	if ((gauge.room.held < bytes && wanted > gauge.room.held) ||
	    gauge.room.held > bytes + 2 * step)
		resize(ballast, &gauge, wanted);
}

bool ballast_grow(struct ballast *ballast, uint64_t bytes, uint64_t left)
{
	struct gauge gauge;
	read_gauge(ballast, &gauge);
	if (gauge.room.free < bytes + left)
		return false;
	return !gauge.is_known ||
	       resize(ballast, &gauge, align_up(gauge.room.held + bytes, SMALLEST_CHANGE));
}
