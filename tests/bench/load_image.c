/* Small operations on the file "data", whose cost must not grow with its size. */
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/bench/load.h"

static void open_image(struct job *job)
{
	job->fd = (int)must(open("data", O_RDWR | O_CREAT, 0644), "data");
}

static off_t any_page(struct job *job)
{
	return (off_t)(pick(job, job->settings->range) * PAGE_BYTES);
}

static off_t size_of(const struct job *job)
{
	struct stat status;

	must(fstat(job->fd, &status), "fstat");
	return status.st_size;
}

static void seek_both(struct job *job, uint64_t number)
{
	must(lseek(job->fd, any_page(job), number % 2 ? SEEK_DATA : SEEK_HOLE), "lseek");
}

static void copy_page(struct job *job, uint64_t number)
{
	off_t from = any_page(job);
	off_t to = any_page(job);

	(void)number;
	if (from != to)
		must(copy_file_range(job->fd, &from, job->fd, &to, PAGE_BYTES, 0),
		     "copy_file_range");
}

static void extend(struct job *job, uint64_t number)
{
	(void)number;
	must(fallocate(job->fd, 0, 0, size_of(job) + PAGE_BYTES), "fallocate");
}

static void punch_and_fill(struct job *job, uint64_t number)
{
	off_t offset = any_page(job);

	(void)number;
	must(fallocate(job->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, offset, PAGE_BYTES),
	     "fallocate");
	write_whole(job->fd, payload(job), PAGE_BYTES, (uint64_t)offset);
}

const struct workload image_workloads[] = {
	{"seek", "SEEK_HOLE and SEEK_DATA from anywhere", open_image, seek_both, NULL},
	{"copy", "copy_file_range of 4 KiB within the file", open_image, copy_page, NULL},
	{"extend", "fstat, then fallocate all of it and 4 KiB more", open_image, extend, NULL},
	{"punch", "punch a page anywhere, and write it again", open_image, punch_and_fill, NULL},
	{0},
};
