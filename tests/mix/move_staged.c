/* Calls that move bytes between two descriptors. The other one belongs to this process alone. */
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/sendfile.h>
#include <unistd.h>

#include "tests/mix/movers.h"
#include "tests/mix/report.h"

enum { PIPEFUL = 32 << 10 };

static void expect_moved(ssize_t result, size_t length, const char *call)
{
	if ((size_t)must(result, call) != length)
		fail(COHERENCE, "%s moved %zd of %zu staged bytes", call, result, length);
}

size_t move_by_splice(const struct transfer *transfer, const struct extent *extent)
{
	static int ends[2] = {-1, -1};
	int fd = transfer->handle->fd;
	off_t offset = extent->offset;
	size_t moved = 0;

	if (ends[0] < 0)
		must(pipe(ends), "pipe");
	while (moved < extent->length) {
		size_t length = MIN(extent->length - moved, PIPEFUL);

		if (transfer->writes) {
			expect_moved(write(ends[1], extent->bytes + moved, length), length,
				     "write");
			expect_moved(splice(ends[0], NULL, fd, &offset, length, 0), length,
				     "splice");
		} else {
			length = (size_t)must(splice(fd, &offset, ends[1], NULL, length, 0),
					      "splice");
			if (length == 0)
				break;
			expect_moved(read(ends[0], extent->bytes + moved, length), length, "read");
		}
		moved += length;
	}
	return moved;
}

typedef size_t copier(int from, off_t from_offset, int to, off_t to_offset, size_t length);

static size_t send_range(int from, off_t from_offset, int to, off_t to_offset, size_t length)
{
	must(lseek(to, to_offset, SEEK_SET), "lseek");
	return (size_t)must(sendfile(to, from, &from_offset, length), "sendfile");
}

static size_t copy_range(int from, off_t from_offset, int to, off_t to_offset, size_t length)
{
	return (size_t)must(copy_file_range(from, &from_offset, to, &to_offset, length, 0),
			    "copy_file_range");
}

static size_t move_through(int stage, copier *copy, const struct transfer *transfer,
			   const struct extent *extent)
{
	int fd = transfer->handle->fd;
	size_t moved = 0, more = 1;

	if (transfer->writes)
		expect_moved(pwrite(stage, extent->bytes, extent->length, 0), extent->length,
			     "pwrite");
	for (; more && moved < extent->length; moved += more) {
		off_t in_stage = (off_t)moved, in_file = extent->offset + in_stage;
		size_t left = extent->length - moved;

		more = transfer->writes ? copy(stage, in_stage, fd, in_file, left)
					: copy(fd, in_file, stage, in_stage, left);
	}
	if (!transfer->writes)
		expect_moved(pread(stage, extent->bytes, moved, 0), moved, "pread");
	return moved;
}

size_t move_by_sendfile(const struct transfer *transfer, const struct extent *extent)
{
	static int stage = -1;

	if (stage < 0)
		stage = (int)must(memfd_create("stage", 0), "memfd_create");
	return move_through(stage, send_range, transfer, extent);
}

/* copy_file_range works only within one filesystem. */
size_t move_by_copy(const struct transfer *transfer, const struct extent *extent)
{
	static int stage = -1;

	if (stage < 0) {
		char name[32];

		snprintf(name, sizeof(name), "stage.%u", activity->worker);
		stage = (int)must(open(name, O_RDWR | O_CREAT, 0644), "open");
	}
	return move_through(stage, copy_range, transfer, extent);
}
