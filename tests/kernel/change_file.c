/*
 * change_file HOW REQUEST SOURCE TARGET: makes one change to TARGET and asks in one way for it to
 * be durable. It then prints "done" and keeps everything open until its input ends, since closing
 * or unmapping would send pages that the request should have sent.
 */
#include <err.h>
#include <fcntl.h>
#include <libaio.h>
#include <libgen.h>
#include <liburing.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

#include "meta/util/base.h"

enum { MOST_BYTES = 16 * MIB, EXIT_SKIP = 77 };

struct changing {
	_Alignas(4096) unsigned char bytes[MOST_BYTES]; /* what SOURCE holds */
	size_t size;
	char *target_path;
	int source, target;
	int write_flags;
	void *mapping;
};

static long must(long result, const char *what)
{
	if (result < 0)
		err(1, "%s", what);
	return result;
}

static void expect_whole(const struct changing *change, long length, const char *what)
{
	if ((size_t)must(length, what) != change->size)
		errx(1, "%s: %ld bytes of %zu", what, length, change->size);
}

static void by_write(struct changing *change)
{
	struct iovec part = {change->bytes, change->size};

	expect_whole(change, pwritev2(change->target, &part, 1, 0, change->write_flags),
		     "pwritev2");
}

static void by_aio(struct changing *change)
{
	io_context_t context = NULL;
	struct iocb request, *batch = &request;
	struct io_event event;

	if (io_setup(1, &context))
		errx(EXIT_SKIP, "AIO is not available");
	io_prep_pwrite(&request, change->target, change->bytes, change->size, 0);
	request.aio_rw_flags = (unsigned)change->write_flags;
	if (io_submit(context, 1, &batch) != 1 || io_getevents(context, 1, 1, &event, NULL) != 1 ||
	    event.res != change->size)
		errx(1, "the AIO write failed");
}

static void by_io_uring(struct changing *change)
{
	struct io_uring ring;
	struct io_uring_cqe *completion;

	if (io_uring_queue_init(1, &ring, 0))
		errx(EXIT_SKIP, "io_uring is not available");

	struct io_uring_sqe *request = io_uring_get_sqe(&ring);

	io_uring_prep_write(request, change->target, change->bytes, (unsigned)change->size, 0);
	request->rw_flags = change->write_flags;
	if (io_uring_submit(&ring) != 1 || io_uring_wait_cqe(&ring, &completion) ||
	    completion->res != (int)change->size)
		errx(1, "the io_uring write failed");
}

static void by_splice(struct changing *change)
{
	int channel[2];

	must(pipe(channel), "pipe");
	expect_whole(change, write(channel[1], change->bytes, change->size), "write to a pipe");
	expect_whole(change, splice(channel[0], NULL, change->target, NULL, change->size, 0),
		     "splice");
}

static void by_copy(struct changing *change)
{
	expect_whole(change,
		     copy_file_range(change->source, NULL, change->target, NULL, change->size, 0),
		     "copy_file_range");
}

static void by_mapping(struct changing *change)
{
	change->mapping =
		mmap(NULL, change->size, PROT_READ | PROT_WRITE, MAP_SHARED, change->target, 0);
	if (change->mapping == MAP_FAILED)
		err(1, "mmap");
	memcpy(change->mapping, change->bytes, change->size);
}

static void by_fallocate(struct changing *change)
{
	must(fallocate(change->target, 0, 0, 2 * (off_t)change->size), "fallocate");
}

/* The request then goes to the directory. */
static void by_unlink(struct changing *change)
{
	must(unlink(change->target_path), "unlink");
	change->target = (int)must(open(dirname(change->target_path), O_RDONLY), "open");
}

static const struct method {
	const char *name;
	int open_flags;
	void (*make)(struct changing *change);
} methods[] = {
	{"write", O_RDWR, by_write},
	{"write-only", O_WRONLY, by_write},
	{"direct", O_RDWR | O_DIRECT, by_write},
	{"aio", O_RDWR, by_aio},
	{"aio-direct", O_RDWR | O_DIRECT, by_aio},
	{"uring", O_RDWR, by_io_uring},
	{"uring-direct", O_RDWR | O_DIRECT, by_io_uring},
	{"splice", O_WRONLY, by_splice},
	{"copy", O_WRONLY, by_copy},
	{"mapping", O_RDWR, by_mapping},
	{"fallocate", O_RDWR, by_fallocate},
	{"unlink", O_PATH, by_unlink},
};

static int call_fsync(const struct changing *change)
{
	return fsync(change->target);
}

static int call_fdatasync(const struct changing *change)
{
	return fdatasync(change->target);
}

static int call_msync(const struct changing *change)
{
	return msync(change->mapping, change->size, MS_SYNC);
}

static int call_syncfs(const struct changing *change)
{
	return syncfs(change->target);
}

static int call_sync(UNUSED const struct changing *change)
{
	sync();
	return 0;
}

static const struct request {
	const char *name;
	int open_flags, write_flags;
	int (*call)(const struct changing *change);
} requests[] = {
	{.name = "nothing"},
	{.name = "O_SYNC", .open_flags = O_SYNC},
	{.name = "O_DSYNC", .open_flags = O_DSYNC},
	{.name = "RWF_DSYNC", .write_flags = RWF_DSYNC},
	{.name = "fsync", .call = call_fsync},
	{.name = "fdatasync", .call = call_fdatasync},
	{.name = "msync", .call = call_msync},
	{.name = "syncfs", .call = call_syncfs},
	{.name = "sync", .call = call_sync},
};

static const struct method *method_named(const char *name)
{
	for (size_t i = 0; i < COUNT_OF(methods); i++)
		if (strcmp(methods[i].name, name) == 0)
			return &methods[i];
	errx(2, "no way to change a file is named '%s'", name);
}

static const struct request *request_named(const char *name)
{
	for (size_t i = 0; i < COUNT_OF(requests); i++)
		if (strcmp(requests[i].name, name) == 0)
			return &requests[i];
	errx(2, "no request for durability is named '%s'", name);
}

int main(int argc, char **argv)
{
	static struct changing change;

	if (argc != 5)
		errx(2, "usage: change_file HOW REQUEST SOURCE TARGET");

	const struct method *method = method_named(argv[1]);
	const struct request *request = request_named(argv[2]);

	change.target_path = argv[4];
	change.write_flags = request->write_flags;
	change.source = (int)must(open(argv[3], O_RDONLY), argv[3]);
	change.target = (int)must(open(argv[4], method->open_flags | request->open_flags), argv[4]);
	change.size = (size_t)must(pread(change.source, change.bytes, MOST_BYTES, 0), argv[3]);
	method->make(&change);
	if (request->call)
		must(request->call(&change), request->name);
	puts("done");
	fflush(stdout);
	while (getchar() != EOF)
		continue;
	return 0;
}
