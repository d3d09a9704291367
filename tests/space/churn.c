/* space_churn MOUNT DISK|- SEED STEPS: see churn.sh. */
#include "tests/space/churn.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/statvfs.h>
#include <unistd.h>

/* Appends noise until no block more fits, and returns how much that was. */
static uint64_t fill(struct churn *churn, const char *directory, const char *name)
{
	static uint8_t bytes[256 * KIB];
	char path[PATH_MAX];
	snprintf(path, sizeof path, "%s/%s", directory, name);
	int fd = open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
	uint64_t total = 0;
	/* Its own dice, since how much fits differs from run to run. */
	struct dice dice = {roll_bits(&churn->dice)};
	roll_bytes(&dice, bytes, sizeof bytes, false);
	for (size_t size = sizeof bytes; fd >= 0 && size >= PAGE; size /= 8)
		for (ssize_t done; (done = write(fd, bytes, size)) > 0;)
			total += (uint64_t)done;
	if (errno != ENOSPC || (fd >= 0 && (fsync(fd) || close(fd))))
		churn_fail(churn, "filling");
	return total;
}

/* Returns how much it cut off. */
static uint64_t shorten(struct churn *churn, const char *directory, const char *name, uint64_t most)
{
	char path[PATH_MAX];
	snprintf(path, sizeof path, "%s/%s", directory, name);
	int fd = open(path, O_WRONLY | O_CLOEXEC);
	if (fd < 0 && errno == ENOENT)
		return 0;
	off_t size = lseek(fd, 0, SEEK_END);
	uint64_t bytes = MIN(most, (uint64_t)size);
	if (size < 0 || ftruncate(fd, size - (off_t)bytes) || syncfs(fd) || close(fd))
		churn_fail(churn, "freeing");
	return bytes;
}

static void expect_room_back(struct churn *churn)
{
	fill(churn, churn->mount, "filler");
	struct statvfs space;
	uint64_t freed = shorten(churn, churn->mount, "filler", (4 + roll(&churn->dice, 12)) * MIB);
	uint64_t refilled = fill(churn, churn->mount, "filler");
	/* Overwrites may have used some of the headroom, which is paid back first. */
	if (statvfs(churn->mount, &space) ||
	    refilled + freed / 16 + space.f_blocks * space.f_frsize / 24 < freed) {
		fprintf(stderr, "freed %ju bytes and wrote %ju\n", (uintmax_t)freed,
			(uintmax_t)refilled);
		churn_fail(churn, "deleting made too little room");
	}
}

static void interrupt(struct churn *churn)
{
	puts(one_in(&churn->dice, 2) ? "kill" : "unmount");
	if (fflush(stdout) || getchar() != '\n')
		churn_fail(churn, "remounting");
	churn_verify(churn);
}

static void change_the_weather(struct churn *churn, const char *disk)
{
	uint32_t kind = roll(&churn->dice, 8);
	churn->may_be_full |= kind < 5;
	if (kind < 2) {
		fill(churn, churn->mount, "filler");
	} else if (kind < 4) {
		fill(churn, disk ? disk : churn->mount, disk ? "neighbour" : "filler");
	} else if (kind < 5) {
		expect_room_back(churn);
	} else if (kind < 6) {
		interrupt(churn);
	} else {
		bool frees_all = one_in(&churn->dice, 2);
		if (disk)
			shorten(churn, disk, "neighbour", UINT64_MAX);
		shorten(churn, churn->mount, "filler", frees_all ? UINT64_MAX : MIB);
		churn->may_be_full &= !frees_all;
	}
}

int main(int argc, char **argv)
{
	if (argc != 5) {
		fputs("usage: space_churn MOUNT DISK|- SEED STEPS\n", stderr);
		return 2;
	}
	static struct churn churn;
	churn.mount = argv[1];
	churn.dice.state = strtoull(argv[3], NULL, 10);
	churn_begin(&churn);
	for (unsigned long steps = strtoul(argv[4], NULL, 10); churn.step < steps; churn.step++) {
		if (one_in(&churn.dice, 20))
			change_the_weather(&churn, strcmp(argv[2], "-") == 0 ? NULL : argv[2]);
		churn_operate(&churn);
	}
	interrupt(&churn);
	fprintf(stderr, "%u writes were refused, and %u went through when it could be full\n",
		churn.refusals, churn.successes_when_full);
	return churn.refusals && churn.successes_when_full ? 0 : 1;
}
