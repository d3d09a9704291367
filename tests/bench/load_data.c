/* Workloads on the contents of files. As in fio, each job has its own: data, data1, ... */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "tests/bench/load.h"

enum { APPEND_BYTES = 256 };

static void open_data(struct job *job, int flags)
{
	char name[32] = "data";

	if (job->index)
		snprintf(name, sizeof name, "data%u", (unsigned)job->index);
	job->fd = (int)must(open(name, flags, 0644), name);
}

static void open_to_write(struct job *job)
{
	open_data(job, O_RDWR | O_CREAT);
}

static void open_to_read(struct job *job)
{
	open_data(job, O_RDONLY);
}

void open_direct(struct job *job)
{
	open_data(job, O_RDWR | O_DIRECT);
}

static void sync_data(struct job *job)
{
	must(fsync(job->fd), "fsync");
}

static void read_whole(struct job *job, size_t length, uint64_t offset)
{
	if ((size_t)must(pread(job->fd, job->buffer, length, (off_t)offset), "read") != length)
		errx(1, "the file is shorter than the range to read");
}

void read_page_at(struct job *job, uint64_t page)
{
	read_whole(job, PAGE_BYTES, page * PAGE_BYTES);
}

static void commit_page(struct job *job, uint64_t number)
{
	(void)number;
	write_whole(job->fd, payload(job), PAGE_BYTES,
		    pick(job, job->settings->range) * PAGE_BYTES);
	sync_data(job);
}

static void commit_round_log(struct job *job, uint64_t number)
{
	write_whole(job->fd, payload(job), PAGE_BYTES, number % job->settings->range * PAGE_BYTES);
	must(fdatasync(job->fd), "fdatasync");
}

static void open_to_append(struct job *job)
{
	open_data(job, O_WRONLY | O_CREAT | O_APPEND);
}

static void append(struct job *job, uint64_t number)
{
	(void)number;
	if (must(write(job->fd, payload(job), APPEND_BYTES), "write") != APPEND_BYTES)
		errx(1, "short append");
}

static void commit_append(struct job *job, uint64_t number)
{
	append(job, number);
	must(fdatasync(job->fd), "fdatasync");
}

static void read_page(struct job *job, uint64_t number)
{
	(void)number;
	read_page_at(job, pick(job, job->settings->range));
}

static void write_page(struct job *job, uint64_t number)
{
	write_whole(job->fd, payload(job), PAGE_BYTES, number * PAGE_BYTES);
}

static void write_stream(struct job *job, uint64_t number)
{
	write_whole(job->fd, payload(job), STREAM_BYTES, number * STREAM_BYTES);
}

static void read_stream(struct job *job, uint64_t number)
{
	read_whole(job, STREAM_BYTES, number * STREAM_BYTES);
}

const struct workload data_workloads[] = {
	{"commit", "4 KiB random write, then fsync", open_to_write, commit_page, NULL},
	{"log-commit", "4 KiB write round a ring, then fdatasync", open_to_write, commit_round_log,
	 NULL},
	{"append-commit", "256 B append, then fdatasync", open_to_append, commit_append, NULL},
	{"append", "256 B append", open_to_append, append, NULL},
	{"read", "4 KiB random read", open_to_read, read_page, NULL},
	{"direct-read", "4 KiB random read with O_DIRECT", open_direct, read_page, NULL},
	{"page-write", "4 KiB sequential writes, one fsync", open_to_write, write_page, sync_data},
	{"stream-write", "1 MiB sequential writes, one fsync", open_to_write, write_stream,
	 sync_data},
	{"stream-read", "1 MiB sequential reads", open_to_read, read_stream, NULL},
	{0},
};
