/* The operations. Only those that allocate may be refused, and only for lack of space. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "tests/space/churn.h"

void churn_fail(const struct churn *churn, const char *what)
{
	fprintf(stderr, "FAIL: step %u: %s (errno: %s)\n", churn->step, what, strerror(errno));
	exit(1);
}

static void require(const struct churn *churn, bool condition, const char *what)
{
	if (!condition)
		churn_fail(churn, what);
}

static const char *path_of(const struct churn *churn, unsigned name, char path[PATH_MAX])
{
	snprintf(path, PATH_MAX, "%s/file%u", churn->mount, name);
	return path;
}

static int open_file(const struct churn *churn, unsigned name, int flags)
{
	char path[PATH_MAX];
	int fd = open(path_of(churn, name, path), O_RDWR | O_CLOEXEC | flags, 0600);
	require(churn, fd >= 0, "open");
	return fd;
}

void churn_begin(struct churn *churn)
{
	for (struct file *file = churn->files; file < churn->files + FILES; file++) {
		file->name = churn->next_name++;
		close(open_file(churn, file->name, O_CREAT | O_EXCL));
	}
}

struct span {
	size_t start, end;
};

static bool is_allocated(const struct file *file, struct span span)
{
	size_t first = span.start / PAGE;
	return !memchr(file->is_allocated + first, false, howmany(span.end, PAGE) - first);
}

static void note_allocated(struct file *file, struct span span)
{
	memset(file->is_allocated + span.start / PAGE, true,
	       howmany(span.end, PAGE) - span.start / PAGE);
	file->size = MAX(file->size, span.end);
}

static void note_refusal(struct churn *churn, const struct file *file, struct span span)
{
	require(churn, errno == ENOSPC, "refused for another reason than space");
	require(churn, !is_allocated(file, span), "refused, though the blocks are allocated");
	require(churn, churn->may_be_full, "refused, though there is room");
	churn->refusals++;
}

static void write_span(struct churn *churn, struct file *file, int fd, struct span span)
{
	static uint8_t bytes[FILE_BYTES];
	roll_bytes(&churn->dice, bytes + span.start, span.end - span.start, false);
	while (span.start < span.end) {
		ssize_t done =
			pwrite(fd, bytes + span.start, span.end - span.start, (off_t)span.start);
		if (done <= 0) {
			note_refusal(churn, file, span);
			return;
		}
		memcpy(file->bytes + span.start, bytes + span.start, (size_t)done);
		note_allocated(file, (struct span){span.start, span.start + (size_t)done});
		span.start += (size_t)done;
	}
	churn->successes_when_full += churn->may_be_full;
}

static void store_span(struct churn *churn, struct file *file, int fd, struct span span)
{
	/* ext4 may want blocks for the whole of a large folio. */
	if (span.end > file->size || !is_allocated(file, (struct span){0, file->size}))
		return;
	uint8_t *map = mmap(NULL, file->size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	require(churn, map != MAP_FAILED, "mmap");
	roll_bytes(&churn->dice, file->bytes + span.start, span.end - span.start, false);
	memcpy(map + span.start, file->bytes + span.start, span.end - span.start);
	require(churn, msync(map, file->size, MS_SYNC) == 0, "msync");
	munmap(map, file->size);
}

static void allocate_span(struct churn *churn, struct file *file, int fd, struct span span)
{
	if (fallocate(fd, 0, (off_t)span.start, (off_t)(span.end - span.start)) == 0) {
		note_allocated(file, span);
		return;
	}
	note_refusal(churn, file, span);
	/* ext4 keeps the part that it could allocate. */
	file->size = (size_t)lseek(fd, 0, SEEK_END);
}

static void cut(struct churn *churn, struct file *file, int fd, size_t size)
{
	require(churn, ftruncate(fd, (off_t)size) == 0, "ftruncate");
	size_t kept = howmany(size, PAGE);
	memset(file->bytes + size, 0, FILE_BYTES - size);
	memset(file->is_allocated + kept, false, FILE_PAGES - kept);
	file->size = size;
}

static void change_names(struct churn *churn, struct file *file, int fd)
{
	char old_path[PATH_MAX];
	char new_path[PATH_MAX];
	char other[PATH_MAX];
	unsigned name = churn->next_name++;
	path_of(churn, file->name, old_path);
	path_of(churn, name, new_path);
	path_of(churn, churn->next_name, other);
	close(open_file(churn, name, O_CREAT | O_EXCL));
	require(churn, link(old_path, other) == 0, "link");
	require(churn, rename(old_path, new_path) == 0, "rename");
	require(churn, unlink(other) == 0, "unlink");
	file->name = name;
	require(churn, fsetxattr(fd, "user.name", &name, sizeof name, 0) == 0, "fsetxattr");
	require(churn, fchmod(fd, 0600 | roll(&churn->dice, 0100)) == 0, "fchmod");
}

void churn_operate(struct churn *churn)
{
	struct dice *dice = &churn->dice;
	struct file *file = &churn->files[roll(dice, FILES)];
	size_t longest = one_in(dice, 4) ? 128 * PAGE : 4 * PAGE;
	size_t reach = one_in(dice, 4) ? FILE_BYTES : MIN(FILE_BYTES, file->size + 1);
	struct span span = {.start = roll(dice, reach)};
	span.end = span.start + 1 + roll(dice, MIN(longest, FILE_BYTES - span.start));
	int fd = open_file(churn, file->name, 0);
	uint32_t kind = roll(dice, 20);
	if (kind < 11)
		write_span(churn, file, fd, span);
	else if (kind < 14)
		store_span(churn, file, fd, span);
	else if (kind < 17)
		allocate_span(churn, file, fd,
			      (struct span){kind == 14 ? span.start : 0, span.end});
	else if (kind < 18)
		cut(churn, file, fd, span.start);
	else
		change_names(churn, file, fd);
	require(churn, !one_in(dice, 3) || fsync(fd) == 0, "fsync");
	require(churn, close(fd) == 0, "close");
}

void churn_verify(const struct churn *churn)
{
	static uint8_t bytes[FILE_BYTES + 1];
	for (const struct file *file = churn->files; file < churn->files + FILES; file++) {
		int fd = open_file(churn, file->name, 0);
		require(churn, read(fd, bytes, sizeof bytes) == (ssize_t)file->size, "the size");
		require(churn, memcmp(bytes, file->bytes, file->size) == 0, "the bytes");
		close(fd);
	}
}
