/* A stat that overlaps a change must not leave the attributes of before in the kernel's cache. */
#include <libaio.h>
#include <stdatomic.h>
#include <sys/acl.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/xattr.h>

#include "tests/kernel/cases/cases.h"

struct onlooker {
	int fd;
	atomic_int flags; /* for statx */
};

static bool look(void *context)
{
	struct onlooker *onlooker = context;
	struct statx status;

	return statx(onlooker->fd, "", AT_EMPTY_PATH | onlooker->flags, STATX_BASIC_STATS,
		     &status) == 0;
}

/*
 * A plain stat reaches the daemon only once a change has expired the cached attributes, so each
 * round makes two changes. A change of names refreshes them first, to check permission, so in every
 * other round the rival asks the daemon regardless, until the changes are made.
 */
static void race_with_stat(int fd, void (*change)(int fd, bool is_second))
{
	struct onlooker *onlooker = mmap(NULL, sizeof *onlooker, PROT_READ | PROT_WRITE,
					 MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	assert_ptr_not_equal(onlooker, MAP_FAILED);
	onlooker->fd = fd;

	struct rival *looking = start_rival(look, onlooker);

	for (unsigned round = 0; race_goes_on(); round++) {
		onlooker->flags = round % 2 ? AT_STATX_FORCE_SYNC : 0;
		change(fd, false);
		change(fd, true);
		onlooker->flags = 0;
		/*
		 * Let the rival's stat, and the one that refreshes the cache, finish. The kernel
		 * marks attributes valid just before it stores them, and a stat in that instant is
		 * stale.
		 */
		await_step(looking);
		await_step(looking);
		status_of_fd(fd);
	}
	assert_true(stop_rival(looking));
	ok(munmap(onlooker, sizeof *onlooker));
}

static int open_new_file(void)
{
	make_noise_file("file", 2 * PAGE);
	return open_file("file", O_RDWR);
}

static unsigned name_changes;

/* The cycle is of odd length, so each kind of change comes second in its turn. */
static void change_names(int directory, UNUSED bool is_second)
{
	switch (name_changes++ % 5) {
	case 0:
		ok(mkdirat(directory, "directory", 0755));
		break;
	case 1:
		ok(close(open_file("file", O_WRONLY | O_CREAT | O_EXCL)));
		break;
	case 2:
		ok(renameat(directory, "file", directory, "renamed"));
		break;
	case 3:
		ok(unlinkat(directory, "renamed", 0));
		break;
	default:
		ok(unlinkat(directory, "directory", AT_REMOVEDIR));
	}
}

TEST(after_names_change)
{
	name_changes = 0;
	race_with_stat(open_file(".", O_RDONLY | O_DIRECTORY), change_names);
}

static void set_attribute(int fd, bool is_second)
{
	ok(fsetxattr(fd, "user.round", is_second ? "2" : "1", 1, 0));
}

TEST(after_setxattr)
{
	race_with_stat(open_new_file(), set_attribute);
}

static void set_acl(int fd, bool is_second)
{
	acl_t acl = acl_from_text(is_second ? "u::rw,u:5:r,g::r,m::r,o::-"
					    : "u::rwx,u:5:rw,g::r,m::rw,o::r");

	assert_non_null(acl);
	ok(acl_set_fd(fd, acl));
	acl_free(acl);
}

TEST(after_setting_an_acl)
{
	race_with_stat(open_new_file(), set_acl);
}

static void write_then_punch(int fd, bool is_second)
{
	if (is_second)
		ok(fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, PAGE));
	else
		assert_int_equal(pwrite(fd, "x", 1, 0), 1);
}

TEST(after_punching_a_hole)
{
	race_with_stat(open_new_file(), write_then_punch);
}

static unsigned char *mapped_page;

static void store_and_write_back(int fd, UNUSED bool is_second)
{
	mapped_page[0]++;
	ok(sync_file_range(fd, 0, PAGE, SYNC_FILE_RANGE_WRITE_AND_WAIT));
}

TEST(after_writeback_of_a_mapped_page)
{
	int fd = open_new_file();

	mapped_page = map_file("file", PAGE);
	race_with_stat(fd, store_and_write_back);
}

/* The kernel takes the attributes in the answer to a link however late it comes. */
TEST(a_link_leaves_none_cached)
{
	if (on_reference())
		skip();
	make_noise_file("file", PAGE);
	ok(link("file", "link"));

	struct statx status;
	int fd = open_file("link", O_PATH);
	uint64_t asked = counter("latency.getattr.count");
	ok(statx(fd, "", AT_EMPTY_PATH, STATX_MTIME, &status));
	assert_int_equal(counter("latency.getattr.count"), asked + 1);
}

TEST(after_asynchronous_writes)
{
	enum { DEPTH = 8, WRITE_BYTES = 256 * KIB, SIZE = DEPTH * WRITE_BYTES };
	static _Alignas(PAGE) unsigned char noise[WRITE_BYTES];
	struct iocb writes[DEPTH], *queue[DEPTH];
	struct io_event events[DEPTH];
	io_context_t context = NULL;

	assert_int_equal(getrandom(noise, WRITE_BYTES, 0), WRITE_BYTES);
	assert_int_equal(io_setup(DEPTH, &context), 0);
	for (unsigned round = 0; race_goes_on(); round++) {
		int fd = open_file("file", O_RDWR | O_CREAT | O_EXCL | O_DIRECT);
		struct stat status;

		/* Writes that extend a file are not asynchronous. */
		ok(ftruncate(fd, SIZE));
		for (int i = 0; i < DEPTH; i++) {
			io_prep_pwrite(&writes[i], fd, noise, WRITE_BYTES, i * WRITE_BYTES);
			queue[i] = &writes[i];
		}
		assert_int_equal(io_submit(context, DEPTH, queue), DEPTH);
		if (round % 2)
			usleep(round % 8 * 50);
		ok(fstat(fd, &status));
		assert_int_equal(io_getevents(context, DEPTH, DEPTH, events, NULL), DEPTH);
		for (int i = 0; i < DEPTH; i++)
			assert_int_equal(events[i].res, WRITE_BYTES);
		assert_in_range(status_of_fd(fd).st_blocks * 512, SIZE, 2 * SIZE);
		ok(close(fd));
		ok(unlink("file"));
	}
	io_destroy(context);
}

int test_attributes(void)
{
	const struct CMUnitTest tests[] = {
		RACE(after_names_change),
		RACE(after_setxattr),
		RACE(after_setting_an_acl),
		RACE(after_punching_a_hole),
		RACE(after_writeback_of_a_mapped_page),
		CASE(a_link_leaves_none_cached),
		RACE(after_asynchronous_writes),
	};

	return RUN(tests);
}
