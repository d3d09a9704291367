/*
 * Asynchronous direct writes beside a cached reader. The writes can take every slot that the kernel
 * has for background requests, while the reader waits for one with a page locked.
 */
#include <libaio.h>
#include <signal.h>

#include "tests/kernel/cases/cases.h"

enum { DEPTH = 256, SETTLING_MICROSECONDS = 30000 };

struct writer {
	int fd;
	io_context_t queue; /* made by the process that uses it */
};

struct storm {
	pid_t daemon; /* 0 on ext4 */
	struct writer writer;
	int reader;
	struct rival *writing, *reading;
};

static bool write_a_batch(void *context)
{
	static _Alignas(PAGE) unsigned char page[PAGE];
	struct writer *writer = context;
	struct iocb writes[DEPTH], *batch[DEPTH];
	struct io_event events[DEPTH];

	if (!writer->queue && io_setup(DEPTH, &writer->queue))
		return false;
	for (size_t i = 0; i < DEPTH; i++) {
		io_prep_pwrite(&writes[i], writer->fd, page, PAGE, 0);
		batch[i] = &writes[i];
	}
	if (io_submit(writer->queue, DEPTH, batch) != DEPTH ||
	    io_getevents(writer->queue, DEPTH, DEPTH, events, NULL) != DEPTH)
		return false;
	for (size_t i = 0; i < DEPTH; i++)
		if (events[i].res != PAGE)
			return false;
	return true;
}

static bool read_the_page(void *context)
{
	unsigned char page[PAGE];

	return pread(*(const int *)context, page, PAGE, 0) == PAGE;
}

static struct storm prepare_storm(void)
{
	make_noise_file("file", 2 * PAGE);

	struct storm storm = {.daemon = on_reference() ? 0 : daemon_id(),
			      .writer.fd = open_file("file", O_RDWR | O_DIRECT),
			      .reader = open_file("file", O_RDONLY)};

	/* A first write asks about privileges, which a frozen daemon could not answer. */
	assert_true(stop_rival(start_rival(write_a_batch, &storm.writer)));
	assert_true(read_the_page(&storm.reader));
	return storm;
}

static void start_storm(struct storm *storm)
{
	storm->writing = start_rival(write_a_batch, &storm->writer);
	storm->reading = start_rival(read_the_page, &storm->reader);
}

/* With the daemon frozen, as if it had lost its core, the worst order is certain. */
static void start_storm_with_every_slot_taken(struct storm *storm)
{
	ok(kill(storm->daemon, SIGSTOP));
	storm->writing = start_rival(write_a_batch, &storm->writer);
	usleep(SETTLING_MICROSECONDS);
	storm->reading = start_rival(read_the_page, &storm->reader);
	usleep(SETTLING_MICROSECONDS);
	ok(kill(storm->daemon, SIGCONT));
}

static void let_it_rage(void)
{
	while (race_goes_on())
		usleep(10000);
}

static void expect_storm_to_pass(const struct storm *storm)
{
	if (stop_rival(storm->writing) && stop_rival(storm->reading))
		return;
	if (storm->daemon)
		abort_and_remount();
	fail_msg("%s", "the writer or the reader hangs or has failed");
}

static void expect_kill_to_end_the_daemon(const struct storm *storm)
{
	ok(kill(storm->daemon, SIGKILL));

	bool has_ended = ends(storm->daemon);

	abort_and_remount();
	assert_true(has_ended);
}

TEST(a_storm_passes)
{
	struct storm storm = prepare_storm();

	start_storm(&storm);
	let_it_rage();
	expect_storm_to_pass(&storm);
}

TEST(a_storm_that_takes_every_slot_passes)
{
	if (on_reference())
		skip();

	struct storm storm = prepare_storm();

	start_storm_with_every_slot_taken(&storm);
	expect_storm_to_pass(&storm);
}

TEST(the_daemon_can_be_killed_in_a_storm)
{
	if (on_reference())
		skip();

	struct storm storm = prepare_storm();

	start_storm_with_every_slot_taken(&storm);
	let_it_rage();
	expect_kill_to_end_the_daemon(&storm);
}

int test_storms(void)
{
	const struct CMUnitTest tests[] = {
		RACE(a_storm_passes),
		CASE(a_storm_that_takes_every_slot_passes),
		RACE(the_daemon_can_be_killed_in_a_storm),
	};

	return RUN(tests);
}
