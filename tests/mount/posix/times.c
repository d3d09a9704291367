/* Which operations move which timestamps. */
#include <sys/mman.h>
#include <sys/xattr.h>

#include "tests/mount/posix/posix.h"

static const struct timespec long_ago[] = {{1000000000, 123456789}, {1100000000, 987654321}};

static void backdate(const char *path)
{
	ok(utimensat(AT_FDCWD, path, long_ago, AT_SYMLINK_NOFOLLOW));
}

/* Whether the mtime has moved since the path was backdated, which this does again. */
static bool was_modified(const char *path)
{
	bool moved = nanoseconds(status_of(path).st_mtim) != nanoseconds(long_ago[1]);

	backdate(path);
	return moved;
}

/* Timestamps may come from a clock that ticks only every 10 ms. */
static void let_the_clock_tick(void)
{
	ok(usleep(11000));
}

TEST(any_time_is_kept_to_the_nanosecond)
{
	const struct timespec extremes[] = {{-86400, 1}, {(time_t)1 << 33, 999999999}};
	const struct timespec only_atime[] = {{5, 6}, {0, UTIME_OMIT}};

	make_file("file", "");
	ok(utimensat(AT_FDCWD, "file", extremes, 0));
	remount();
	assert_int_equal(nanoseconds(status_of("file").st_atim), nanoseconds(extremes[0]));
	ok(utimensat(AT_FDCWD, "file", only_atime, 0));
	assert_int_equal(nanoseconds(status_of("file").st_atim), nanoseconds(only_atime[0]));
	assert_int_equal(nanoseconds(status_of("file").st_mtim), nanoseconds(extremes[1]));
}

TEST(delayed_writing_keeps_the_mtime_that_cp_set)
{
	struct model *model = model_create();

	model_write(model, 0, CHUNK);
	ok(futimens(model->fd, long_ago));
	ok(close(model->fd));
	drain();
	assert_false(was_modified("file"));
	make_file("file", "again");
	backdate("file");
	crash_and_remount();
	assert_false(was_modified("file"));
}

TEST(a_mapped_page_written_late_keeps_the_mtime)
{
	make_file("file", "two bytes");
	backdate("file");

	int fd = open_file("file", O_RDWR);
	char *mapping = mmap(NULL, PAGE, PROT_WRITE, MAP_SHARED, fd, 0);

	assert_ptr_not_equal(mapping, MAP_FAILED);
	mapping[0] = 1;
	ok(msync(mapping, PAGE, MS_SYNC));

	bool store_moved_it = was_modified("file");

	mapping[1] = 1;
	backdate("file");
	ok(munmap(mapping, PAGE));
	ok(close(fd));
	assert_true(store_moved_it);
	assert_false(was_modified("file"));
}

TEST(changing_contents_moves_the_mtime)
{
	struct model *model = model_create();

	backdate("file");
	model_write(model, 0, 2 * PAGE);
	assert_true(was_modified("file"));
	model_truncate(model, PAGE);
	assert_true(was_modified("file"));
	ok(fallocate(model->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, 10));
	assert_true(was_modified("file"));
	ok(truncate("file", 0));
	assert_true(was_modified("file"));
	open_file("file", O_WRONLY | O_TRUNC);
	assert_true(was_modified("file"));
}

TEST(changing_entries_moves_the_mtime_of_their_directories)
{
	ok(mkdir("other", 0777));
	backdate("other");
	backdate(".");
	make_file("file", "");
	assert_true(was_modified("."));
	make_file("file", "written");
	assert_false(was_modified("."));
	ok(rename("file", "other/file"));
	assert_true(was_modified("."));
	assert_true(was_modified("other"));
	ok(unlink("other/file"));
	assert_true(was_modified("other"));
}

static void expect_only_ctime_moved(int fd, struct stat *before)
{
	struct stat after = status_of_fd(fd);

	assert_true(nanoseconds(after.st_ctim) > nanoseconds(before->st_ctim));
	assert_int_equal(nanoseconds(after.st_mtim), nanoseconds(before->st_mtim));
	*before = after;
	let_the_clock_tick();
}

TEST(changing_metadata_moves_only_the_ctime)
{
	int fd = open_file("file", O_RDWR | O_CREAT);
	struct stat before = status_of_fd(fd);

	let_the_clock_tick();
	ok(fchmod(fd, 0600));
	expect_only_ctime_moved(fd, &before);
	ok(fchown(fd, OWNER, TEAM));
	expect_only_ctime_moved(fd, &before);
	ok(fsetxattr(fd, "user.a", "", 0, 0));
	expect_only_ctime_moved(fd, &before);
	ok(link("file", "alias"));
	expect_only_ctime_moved(fd, &before);
	ok(rename("alias", "moved"));
	expect_only_ctime_moved(fd, &before);
	ok(unlink("moved"));
	expect_only_ctime_moved(fd, &before);
}

static int64_t atime_after_reading(const char *path)
{
	let_the_clock_tick();
	expect_text(path, "text");
	return nanoseconds(status_of(path).st_atim);
}

TEST(relatime_notes_only_the_first_read_after_a_change)
{
	make_file("file", "text");

	int64_t first = atime_after_reading("file");

	assert_true(first > nanoseconds(status_of("file").st_mtim));
	assert_int_equal(atime_after_reading("file"), first);
	/* By now the kernel can answer reads from its cache. */
	backdate("file");
	assert_true(atime_after_reading("file") > first);
	assert_false(was_modified("file"));
}

TEST(o_noatime_leaves_the_atime)
{
	char byte;

	make_file("file", "text");
	backdate("file");
	ok(read(open_file("file", O_RDONLY | O_NOATIME), &byte, 1));
	assert_int_equal(nanoseconds(status_of("file").st_atim), nanoseconds(long_ago[0]));
}

int test_times(void)
{
	const struct CMUnitTest tests[] = {
		CASE(any_time_is_kept_to_the_nanosecond),
		CASE(delayed_writing_keeps_the_mtime_that_cp_set),
		CASE(a_mapped_page_written_late_keeps_the_mtime),
		CASE(changing_contents_moves_the_mtime),
		CASE(changing_entries_moves_the_mtime_of_their_directories),
		CASE(changing_metadata_moves_only_the_ctime),
		CASE(relatime_notes_only_the_first_read_after_a_change),
		CASE(o_noatime_leaves_the_atime),
	};

	return RUN(tests);
}
