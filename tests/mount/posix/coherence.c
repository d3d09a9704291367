/* Every handle, mapping and lock on a file sees what the others do. */
#include <err.h>
#include <linux/aio_abi.h>
#include <signal.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/sendfile.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include "tests/mount/posix/posix.h"

static const int writer_flags[] = {O_RDWR, O_WRONLY, O_WRONLY | O_DSYNC, O_RDWR | O_DIRECT,
				   O_WRONLY | O_DIRECT};
enum { WRITERS = sizeof writer_flags / sizeof *writer_flags, MAPPED = 2 * CHUNK };

static unsigned char *map(int fd, int sharing)
{
	void *mapping = mmap(NULL, MAPPED, PROT_READ | PROT_WRITE, sharing, fd, 0);

	if (mapping == MAP_FAILED)
		err(1, "mmap");
	return mapping;
}

static struct model *mappable_model(void)
{
	struct model *model = model_create();

	model_write(model, 0, MAPPED);
	return model;
}

static void write_through(struct model *model, int fd, size_t offset, size_t length)
{
	assert_int_equal(ok(pwrite(fd, model_fill(model, offset, length), length, (off_t)offset)),
			 length);
}

static void store_through(struct model *model, unsigned char *mapping, size_t offset, size_t length)
{
	memcpy(mapping + offset, model_fill(model, offset, length), length);
}

TEST(readers_and_mappings_see_every_kind_of_writer)
{
	struct model *model = mappable_model();
	unsigned char *mapping = map(model->fd, MAP_SHARED);
	int reader = open_file("file", O_RDONLY), direct = open_file("file", O_RDONLY | O_DIRECT);

	for (size_t i = 0; i < WRITERS; i++) {
		int writer = open_file("file", writer_flags[i]);

		model_check_through(model, reader);
		assert_memory_equal(mapping, model->bytes, MAPPED);
		write_through(model, writer, i * PAGE, 2 * PAGE);
		write_through(model, writer, model->size, PAGE);
		assert_memory_equal(mapping, model->bytes, MAPPED);
		model_check_through(model, reader);
		model_check_through(model, direct);
	}
	ok(munmap(mapping, MAPPED));
}

TEST(a_writer_opened_first_is_seen_by_later_readers)
{
	struct model *model = mappable_model();

	ok(close(model->fd));
	for (size_t i = 0; i < WRITERS; i++) {
		int writer = open_file("file", writer_flags[i]);
		int reader = open_file("file", O_RDONLY);

		model_check_through(model, reader);
		write_through(model, writer, PAGE, PAGE);
		model_check_through(model, reader);
		ok(close(reader));
		write_through(model, writer, 0, PAGE);
		ok(close(writer));
		reader = open_file("file", O_RDONLY);
		model_check_through(model, reader);
		ok(close(reader));
	}
}

static void write_asynchronously(aio_context_t context, int fd, const void *bytes, size_t length)
{
	struct iocb request = {.aio_lio_opcode = IOCB_CMD_PWRITE,
			       .aio_fildes = (uint32_t)fd,
			       .aio_buf = (uintptr_t)bytes,
			       .aio_nbytes = length};
	struct iocb *requests[] = {&request};
	struct io_event done = {0};

	ok(syscall(SYS_io_submit, context, 1, requests));
	ok(syscall(SYS_io_getevents, context, 1, 1, &done, NULL));
	assert_int_equal(done.res, length);
}

TEST(a_racing_reader_leaves_no_stale_page_after_an_asynchronous_direct_write)
{
	static _Alignas(PAGE) unsigned char wanted[16 * CHUNK], got[sizeof wanted];
	int writer = open_file("file", O_RDWR | O_CREAT | O_DIRECT);
	int reader = open_file("file", O_RDONLY);
	aio_context_t context = 0;
	unsigned stale = 0;

	ok(syscall(SYS_io_setup, 1, &context));
	pid_t racer = (pid_t)ok(fork());

	if (racer == 0) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		while (pread(reader, got, sizeof got, 0) >= 0)
			;
		_exit(1);
	}
	for (int round = 1; round <= 200; round++) {
		write_asynchronously(context, writer, memset(wanted, round, sizeof wanted),
				     sizeof wanted);
		stale += pread(reader, got, sizeof got, 0) != sizeof got ||
			 memcmp(got, wanted, sizeof got) != 0;
	}
	ok(kill(racer, SIGKILL));
	ok(waitpid(racer, NULL, 0));
	ok(syscall(SYS_io_destroy, context));
	assert_int_equal(stale, 0);
}

TEST(readers_see_stores_to_a_mapping_before_msync)
{
	struct model *model = mappable_model();
	unsigned char *mapping = map(model->fd, MAP_SHARED);

	store_through(model, mapping, 100, PAGE);
	model_check_through(model, model->fd);
	store_through(model, mapping, CHUNK - 1, 2);
	model_check_through(model, open_file("file", O_RDONLY));
	store_through(model, mapping, MAPPED - 1, 1);
	model_check_through(model, open_file("file", O_RDONLY | O_DIRECT));
	ok(munmap(mapping, MAPPED));
}

TEST(a_write_into_a_dirty_mapped_page_keeps_both_changes)
{
	struct model *model = mappable_model();
	unsigned char *mapping = map(model->fd, MAP_SHARED);

	for (size_t i = 0; i < WRITERS; i++) {
		int writer = open_file("file", writer_flags[i]);

		store_through(model, mapping, 2 * i * PAGE, 2 * PAGE);
		write_through(model, writer, 2 * i * PAGE, writer_flags[i] & O_DIRECT ? PAGE : 100);
		assert_memory_equal(mapping, model->bytes, MAPPED);
	}
	ok(munmap(mapping, MAPPED));
	model_check(model);
}

TEST(a_mapping_outlives_its_handle_and_msync_survives_a_crash)
{
	struct model *model = mappable_model();
	unsigned char *mapping = map(model->fd, MAP_SHARED);

	ok(close(model->fd));
	store_through(model, mapping, 1, CHUNK);
	ok(msync(mapping, MAPPED, MS_SYNC));
	ok(munmap(mapping, MAPPED));
	crash_and_remount();
	model_check_through(model, open_file("file", O_RDONLY));
}

TEST(stores_to_private_mappings_and_past_the_end_are_dropped)
{
	struct model *model = model_create();

	model_write(model, 0, 100);

	unsigned char *private = map(model->fd, MAP_PRIVATE), *shared = map(model->fd, MAP_SHARED);

	private[0] = 0;
	shared[200] = 1;
	ok(msync(shared, PAGE, MS_SYNC));
	ok(munmap(private, MAPPED));
	ok(munmap(shared, MAPPED));
	model_truncate(model, PAGE);
	model_check(model);
}

TEST(a_copied_program_runs)
{
	int original = open_file("/bin/true", O_RDONLY);
	int copy = open_file("true", O_WRONLY | O_CREAT), status;

	while (ok(sendfile(copy, original, NULL, MIB)) > 0)
		continue;
	ok(fchmod(copy, 0755));
	ok(close(copy));
	if (ok(fork()) == 0) {
		execl("./true", "true", NULL);
		_exit(1);
	}
	ok(wait(&status));
	assert_int_equal(status, 0);
}

TEST(locks_exclude_other_handles_until_closed)
{
	int holder = open_file("file", O_RDWR | O_CREAT);
	struct flock head = {.l_type = F_WRLCK, .l_len = 10};
	struct flock tail = {.l_type = F_WRLCK, .l_start = 10}, asked = {.l_type = F_RDLCK};

	ok(link("file", "alias"));

	int other = open_file("alias", O_RDWR);

	ok(flock(holder, LOCK_EX));
	refused(flock(other, LOCK_SH | LOCK_NB), EWOULDBLOCK);
	ok(fcntl(holder, F_SETLK, &head));
	refused(fcntl(other, F_OFD_SETLK, &head), EAGAIN);
	ok(fcntl(other, F_OFD_SETLK, &tail));
	ok(fcntl(other, F_OFD_GETLK, &asked));
	assert_int_equal(asked.l_pid, getpid());
	assert_int_equal(asked.l_len, 10);
	ok(close(holder));
	ok(flock(other, LOCK_EX | LOCK_NB));
	ok(fcntl(other, F_OFD_SETLK, &head));
}

int test_coherence(void)
{
	const struct CMUnitTest tests[] = {
		CASE(readers_and_mappings_see_every_kind_of_writer),
		CASE(a_writer_opened_first_is_seen_by_later_readers),
		CASE(a_racing_reader_leaves_no_stale_page_after_an_asynchronous_direct_write),
		CASE(readers_see_stores_to_a_mapping_before_msync),
		CASE(a_write_into_a_dirty_mapped_page_keeps_both_changes),
		CASE(a_mapping_outlives_its_handle_and_msync_survives_a_crash),
		CASE(stores_to_private_mappings_and_past_the_end_are_dropped),
		CASE(a_copied_program_runs),
		CASE(locks_exclude_other_handles_until_closed),
	};

	return RUN(tests);
}
