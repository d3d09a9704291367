/* stamps write|check FILE COUNT: a sparse file with a long map, a number in each of its chunks. */
#include <err.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "meta/format.h"

static off_t place_of(long stamp)
{
	return (stamp - 1) * (off_t)CHUNK_BYTES + 2 * (off_t)PAGE_BYTES;
}

static void write_stamps(int fd, long count)
{
	for (long stamp = 1; stamp <= count; stamp++)
		if (pwrite(fd, &stamp, sizeof stamp, place_of(stamp)) != sizeof stamp)
			err(1, "writing stamp %ld", stamp);
}

/* Seeks as cp does, which would copy a stamp that is passed over as a hole. */
static void check_stamps(int fd, long count)
{
	posix_fadvise(fd, 0, 0, POSIX_FADV_RANDOM);
	for (long stamp = 1; stamp <= count; stamp++) {
		long found = 0;
		off_t data = lseek(fd, place_of(stamp) - (off_t)PAGE_BYTES, SEEK_DATA);
		if (data < 0 || pread(fd, &found, sizeof found, place_of(stamp)) < 0)
			err(1, "finding stamp %ld", stamp);
		if (data > place_of(stamp))
			errx(1, "stamp %ld is in a hole", stamp);
		if (found != stamp)
			errx(1, "stamp %ld reads as %ld", stamp, found);
	}
}

int main(int argc, char **argv)
{
	if (argc != 4)
		errx(2, "usage: stamps write|check FILE COUNT");
	bool writes = strcmp(argv[1], "write") == 0;
	int fd = open(argv[2], writes ? O_WRONLY | O_CREAT : O_RDONLY, 0600);
	if (fd < 0)
		err(1, "%s", argv[2]);
	(writes ? write_stamps : check_stamps)(fd, strtol(argv[3], NULL, 10));
	return close(fd) != 0;
}
