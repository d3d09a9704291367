/* Holes and sizes in files of records. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/mix/random.h"
#include "tests/mix/records.h"
#include "tests/mix/settings.h"

static struct snapshot snapshot;

static struct handle *get_writable(const struct file *file)
{
	return get_handle(file->name, one_in(2) ? O_WRONLY : O_RDWR);
}

static void allocate(const struct file *file, int mode, struct span span)
{
	off_t offset = offset_of(span.first), length = offset_of(span.count);

	announce("fallocate of %s, mode %#x, %jd bytes at %jd", file->name, (unsigned)mode,
		 (intmax_t)length, (intmax_t)offset);
	struct handle *handle = get_writable(file);

	must(fallocate(handle->fd, mode, offset, length), "fallocate");
	put_handle(handle);
}

static void set_size(const struct file *file, uint32_t records)
{
	announce("truncation of %s to %jd", file->name, (intmax_t)offset_of(records));
	if (one_in(2)) {
		must(truncate(file->name, offset_of(records)), "truncate");
		return;
	}
	struct handle *handle = get_writable(file);

	must(ftruncate(handle->fd, offset_of(records)), "ftruncate");
	put_handle(handle);
}

static void expect_size(const struct file *file, const struct stat *status, uint32_t records)
{
	if (status->st_size != offset_of(records))
		fail(ATTRIBUTES, "%s has size %jd, expected %jd", file->name,
		     (intmax_t)status->st_size, (intmax_t)offset_of(records));
}

static struct span whole_pages(struct span span)
{
	const uint32_t page = PAGE / RECORD;
	uint32_t first = span.first - span.first % page;

	return (struct span){first, roundup(span.first + span.count, page) - first};
}

void punch_records(const struct file *file, bool durably)
{
	struct span span = one_in(4) ? (struct span){0, file->records}
				     : choose_span(file, one_in(2) ? 1 : PAGE / RECORD);
	bool promised = has(settings.promises, PROMISE_ZEROING);

	/* A store to the rest of a page can bring punched bytes back: docs/kernel.md. */
	struct span claimed = choose_path(MAPPED, 0) ? whole_pages(span) : span;

	if (!claim_span(file, claimed))
		return;
	join_writers(file, false);
	begin_version(file, span, NULL);
	allocate(file,
		 FALLOC_FL_KEEP_SIZE | (one_in(4) ? FALLOC_FL_ZERO_RANGE : FALLOC_FL_PUNCH_HOLE),
		 span);
	acknowledge_version(file, span, promised);
	leave_writers(file, false);
	release_span(file, claimed);
	if (durably && !promised && has(settings.ways, BY_FSYNC))
		sync_records(file, BY_FSYNC);
}

/* It claims nothing, since it must change no byte. */
void preallocate_records(const struct file *file)
{
	allocate(file, FALLOC_FL_KEEP_SIZE, choose_span(file, 1));
}

static void regrow(const struct file *file, struct span tail)
{
	const struct span last = {file->records - SECTOR / RECORD, SECTOR / RECORD};
	const struct path *path = choose_path(0, MAPPED);

	/* Writeback of the last page can undo a write that extends the file in it: docs/kernel.md.
	 */
	bool may_be_dirty =
		offset_of(tail.first) > offset_of(file->records) - PAGE && choose_path(MAPPED, 0);

	if (path && !may_be_dirty && one_in(2)) {
		write_claimed(file, last, path);
		return;
	}
	join_writers(file, false);
	if (one_in(2))
		allocate(file, 0, tail);
	else
		set_size(file, file->records);
	leave_writers(file, false);
}

/* Others go on writing below the cut, even in its page, and reading on both sides of it. */
void shrink_and_regrow(const struct file *file)
{
	uint32_t kept = one_in(8) ? 0 : below(file->records - SECTOR / RECORD);
	struct span tail = {kept, file->records - kept};
	struct stat status;

	if (!claim_span(file, tail))
		return;
	model_of(file)->resizes++;
	join_writers(file, false);
	begin_version(file, tail, NULL);
	set_size(file, kept);
	acknowledge_version(file, tail, has(settings.promises, PROMISE_ZEROING));
	leave_writers(file, false);
	must(stat(file->name, &status), "stat");
	expect_size(file, &status, kept);
	regrow(file, tail);
	must(stat(file->name, &status), "stat");
	expect_size(file, &status, file->records);
	model_of(file)->resizes++;
	release_span(file, tail);
}

static off_t seek_or_end(int fd, off_t offset, int whence, off_t end)
{
	off_t found = lseek(fd, offset, whence);

	if (found < 0 && errno == ENXIO)
		return end;
	if (must(found, "lseek") < offset || found > end)
		fail(COHERENCE, "a seek from %jd went to %jd", (intmax_t)offset, (intmax_t)found);
	return found;
}

/* As cp does it: what is called a hole is taken for zeros and never read. */
void copy_sparsely(const struct file *file)
{
	static unsigned char copy[MOST_RECORDS * RECORD];
	off_t end = offset_of(file->records), hole = 0, data;

	announce("copy of %s by SEEK_DATA and SEEK_HOLE", file->name);
	struct handle *handle = get_handle(file->name, O_RDONLY);

	memset(copy, 0, (size_t)end);
	take_snapshot(file, (struct span){0, file->records}, &snapshot);
	while ((data = seek_or_end(handle->fd, hole, SEEK_DATA, end)) < end) {
		hole = seek_or_end(handle->fd, data, SEEK_HOLE, end);
		must(pread(handle->fd, copy + data, (size_t)(hole - data), data), "pread");
	}
	put_handle(handle);
	check_extent(file, &snapshot, &(struct extent){0, (size_t)end, (size_t)end, copy},
		     COHERENCE);
}

void check_size_and_blocks(const struct file *file)
{
	struct stat status;

	announce("stat of %s", file->name);
	take_snapshot(file, (struct span){0, file->records}, &snapshot);
	must(stat(file->name, &status), "stat");
	if (!was_resized_since(file, &snapshot))
		expect_size(file, &status, file->records);
	for (uint32_t i = 0; status.st_blocks == 0 && i < file->records; i++)
		if (snapshot.acknowledged[i] > model_of(file)->records[i].last_zeroed)
			fail(ATTRIBUTES, "%s has no blocks, but data at %jd", file->name,
			     (intmax_t)offset_of(i));
}
