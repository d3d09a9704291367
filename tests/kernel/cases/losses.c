/*
 * Who hears that pending data was lost in the log. The rules are those of ext4's writeback errors.
 * Under durability=write no fsync reaches the daemon, so the next write is told instead.
 */
#include <sys/mman.h>
#include <sys/random.h>

#include "tests/kernel/cases/cases.h"

/* The first page of "file" is lost. The second is for mapping, and the third for writes. */
enum { MAPPED_AT = PAGE, WRITTEN_AT = 2 * PAGE, SIZE = 3 * PAGE };

static bool writes_are_told(void)
{
	const char *options = getenv("options");

	return !options || !strstr(options, "durability=fsync");
}

static int create_file(void)
{
	make_noise_file("file", SIZE);
	drain();
	return open_file("file", O_RDWR);
}

static void damage_in_log(const unsigned char *bytes, size_t length)
{
	char path[4096];

	snprintf(path, sizeof path, "%s/store.nvm", getenv("shm"));

	size_t nvm_size = (size_t)status_of(path).st_size;
	unsigned char *found = memmem(map_file(path, nvm_size), nvm_size, bytes, length);

	if (found)
		found[length / 2] ^= 1;
	else
		fail_msg("%s", "the log does not hold what was written");
	unmap_files();
}

static _Alignas(PAGE) unsigned char lost_page[PAGE];

static void write_and_damage(int fd)
{

	assert_int_equal(getrandom(lost_page, PAGE, 0), PAGE);
	assert_int_equal(pwrite(fd, lost_page, PAGE, 0), PAGE);
	ok(fsync(fd));
	damage_in_log(lost_page, PAGE);
}

static void lose_a_write(int fd)
{
	write_and_damage(fd);
	/* The checkpoint finds the damage. Whether the command then complains is not the point. */
	shell("drain >/dev/null 2>&1 || true");

	int direct = open_file("file", O_RDONLY | O_DIRECT);

	refused(pread(direct, lost_page, PAGE, 0), EIO);
	ok(close(direct));
}

static unsigned char stored_byte(off_t page_offset)
{
	static _Alignas(PAGE) unsigned char page[PAGE];
	int direct = open_file("file", O_RDONLY | O_DIRECT);

	assert_int_equal(pread(direct, page, PAGE, page_offset), PAGE);
	ok(close(direct));
	return page[0];
}

static void expect_silence(int fd)
{
	assert_int_equal(ok(pwrite(fd, "x", 1, WRITTEN_AT)), 1);
	ok(fsync(fd));
}

static void expect_refused_write(int fd)
{
	unsigned char before = stored_byte(WRITTEN_AT), other = before ^ 1, cached;
	struct timespec modified = status_of_fd(fd).st_mtim;
	int reader = open_file("file", O_RDONLY);

	assert_int_equal(pread(reader, &cached, 1, WRITTEN_AT), 1);
	refused(pwrite(fd, &other, 1, WRITTEN_AT), EIO);
	assert_int_equal(pread(reader, &cached, 1, WRITTEN_AT), 1);
	assert_int_equal(cached, before);
	assert_int_equal(stored_byte(WRITTEN_AT), before);
	assert_int_equal(nanoseconds(status_of_fd(fd).st_mtim), nanoseconds(modified));
	ok(close(reader));
}

static void expect_one_report(int fd)
{
	if (writes_are_told()) {
		expect_refused_write(fd);
	} else {
		assert_int_equal(ok(pwrite(fd, "x", 1, WRITTEN_AT)), 1);
		refused(fsync(fd), EIO);
	}
	expect_silence(fd);
}

TEST(each_handle_that_was_open_is_told_once)
{
	int writer = create_file(), bystander = open_file("file", O_WRONLY);

	lose_a_write(writer);
	expect_one_report(writer);
	expect_silence(open_file("file", O_RDWR));
	expect_one_report(bystander);
}

TEST(a_later_handle_is_told_if_nobody_was)
{
	int writer = create_file();

	lose_a_write(writer);
	ok(close(writer));
	expect_one_report(open_file("file", O_RDWR));
	expect_silence(open_file("file", O_RDWR));
}

TEST(a_second_loss_is_told_too)
{
	int writer = create_file();

	for (int loss = 0; loss < 2; loss++) {
		lose_a_write(writer);
		expect_one_report(writer);
	}
}

TEST(other_files_and_directories_are_not_told)
{
	int writer = create_file(), other = open_file("other", O_RDWR | O_CREAT);

	lose_a_write(writer);
	ok(mkdir("directory", 0755));
	ok(rename("directory", "renamed"));
	ok(fsync(open_file(".", O_RDONLY | O_DIRECTORY)));
	expect_silence(other);
	expect_silence(open_file("synchronous", O_WRONLY | O_CREAT | O_SYNC));
	expect_one_report(writer);
}

TEST(writeback_of_a_mapped_page_is_not_told)
{
	int writer = create_file();

	lose_a_write(writer);

	/* The kernel may send the page through any handle that has mapped the file. */
	unsigned char *mapped =
		mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, writer, MAPPED_AT);

	assert_ptr_not_equal(mapped, MAP_FAILED);

	unsigned char stored = ++mapped[0];

	ok(munmap(mapped, PAGE));
	ok(sync_file_range(writer, MAPPED_AT, PAGE, SYNC_FILE_RANGE_WRITE_AND_WAIT));
	assert_int_equal(stored_byte(MAPPED_AT), stored);
	expect_one_report(writer);
}

/* It is longer than the log, so the loss is found between two of its requests. */
static void expect_report_from_long_write(int flags)
{
	enum { LONG_BYTES = 24 * MIB };
	static _Alignas(PAGE) unsigned char bytes[LONG_BYTES];

	ok(close(create_file()));

	int writer = open_file("file", O_RDWR | flags);
	ssize_t written = 0;

	write_and_damage(writer);
	for (off_t done = 0; done < LONG_BYTES && written >= 0; done += written)
		written = pwrite(writer, bytes, LONG_BYTES - (size_t)done, SIZE + done);
	refused(writes_are_told() ? written : fsync(writer), EIO);
	/* The daemon cannot know that the report was seen, and may repeat it once more. */
	if (pwrite(writer, bytes, PAGE, WRITTEN_AT) != PAGE)
		assert_int_equal(pwrite(writer, bytes, PAGE, WRITTEN_AT), PAGE);
}

TEST(a_long_write_does_not_swallow_the_report)
{
	expect_report_from_long_write(0);
}

TEST(nor_does_a_long_direct_write)
{
	expect_report_from_long_write(O_DIRECT);
}

/* Lost bytes would fail the check of the store that ends the run. */
static int remove_file_and_leave(void **state)
{
	int result = unlink("file");

	return leave_test(state) | result;
}

#define LOSS(test) cmocka_unit_test_setup_teardown(test, enter_test, remove_file_and_leave)

int test_losses(void)
{
	const struct CMUnitTest tests[] = {
		LOSS(each_handle_that_was_open_is_told_once),
		LOSS(a_later_handle_is_told_if_nobody_was),
		LOSS(a_second_loss_is_told_too),
		LOSS(a_long_write_does_not_swallow_the_report),
		LOSS(nor_does_a_long_direct_write),
		LOSS(other_files_and_directories_are_not_told),
		LOSS(writeback_of_a_mapped_page_is_not_told),
	};

	return RUN(tests);
}
