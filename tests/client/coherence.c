/* A client and the kernel agree about a file, whoever else reaches it and how. */
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/sendfile.h>

#include "meta/util/base.h"
#include "tests/client/cases.h"

enum { ARMINGS = 3 /* in a row that cost no pause */, OWN = 8, OUTSIDE = 24 };

static void an_outsider_reads_each_write(UNUSED void **state)
{
	long writes = counter("writes");
	int fd = make_file("file", O_RDWR);
	for (char digit = '1'; digit <= (char)('1' + ARMINGS); digit++) {
		assert_int_equal(pwrite(fd, &digit, 1, 0), 1);
		assert_int_equal(contents("file")[0], digit);
	}
	assert_rise("writes", writes, ARMINGS + 1);
	close(fd);
}

static void a_mapping_and_a_client_share_a_page(UNUSED void **state)
{
	int fd = make_file("file", O_RDWR);
	assert_int_equal(write(fd, "....", 4), 4);
	volatile char *mapping = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	for (char letter = 'a'; letter < (char)'z'; letter++) {
		char text[2];
		mapping[0] = letter;
		assert_int_equal(pwrite(fd, &letter, 1, 1), 1);
		assert_int_equal(mapping[1], letter);
		mapping[0] = '!';
		assert_int_equal(pread(fd, text, 2, 0), 2);
		assert_memory_equal(text, ((char[]){'!', letter}), 2);
	}
	munmap((void *)mapping, PAGE);
	close(fd);
	assert_string_equal(contents("file"), "!y..");
}

static void the_kernel_knows_the_size(UNUSED void **state)
{
	for (int way = 0; way < 3; way++) {
		int fd = make_file("file", O_RDWR | O_APPEND);
		int copy = make_file("copy", O_WRONLY);
		assert_int_equal(write(fd, "abc", 3), 3);
		if (way == 0) {
			assert_int_equal(sendfile(copy, fd, &(off_t){0}, 10), 3);
		} else if (way == 1) {
			char *mapping = mmap(NULL, PAGE, PROT_READ, MAP_SHARED, fd, 0);
			assert_string_equal(mapping, "abc");
			munmap(mapping, PAGE);
		} else {
			assert_int_equal(outside_write(fd, "d", 1L), 1);
			assert_string_equal(contents("file"), "abcd");
		}
		close(fd);
		close(copy);
	}
}

/* The kernel would take a page for valid if it were given its first byte as the file's last. */
static void one_byte_past_a_page_is_not_cached(UNUSED void **state)
{
	static char page[PAGE + 1];
	char text[2];
	int fd = make_file("file", O_RDWR);
	assert_int_equal(write(fd, page, sizeof page), sizeof page);
	assert_int_equal(pwrite(fd, "xyz", 3, PAGE), 3);
	assert_int_equal(outside_pread(fd, text, 2L, (long)PAGE), 2);
	assert_memory_equal(text, "xy", 2);
	close(fd);
}

static void each_write_moves_mtime(UNUSED void **state)
{
	int fd = make_file("file", O_RDWR);
	assert_int_equal(write(fd, "a", 1), 1);
	for (int round = 0; round < 4; round++) {
		struct stat before, after;
		if (round == 2)
			assert_int_equal(
				futimens(fd, (struct timespec[]){{.tv_sec = 1}, {.tv_sec = 1}}), 0);
		assert_int_equal(stat("file", &before), 0);
		usleep(12000);
		assert_int_equal(pwrite(fd, "b", 1, 0), 1);
		assert_int_equal(stat("file", &after), 0);
		assert_memory_not_equal(&before.st_mtim, &after.st_mtim, sizeof after.st_mtim);
	}
	close(fd);
}

static void append_all(int fd, bool is_outside, char letter, int count)
{
	char record[OUTSIDE];
	long length = is_outside ? OUTSIDE : OWN;
	memset(record, letter, sizeof record);
	for (int i = 0; i < count; i++)
		if ((is_outside ? outside_write(fd, record, length)
				: write(fd, record, (size_t)length)) != length)
			_exit(1);
}

static void assert_letters(char letter, long count)
{
	FILE *file = fopen("file", "r");
	for (int found; (found = fgetc(file)) != EOF;)
		count -= found == letter;
	fclose(file);
	assert_int_equal(count, 0);
}

/* On one handle the daemon has no warning, so each new file gives the race another chance. */
static void race_appends(void)
{
	for (unsigned round = 0; is_racing(); round++) {
		int fd = make_file("file", O_WRONLY | O_APPEND);
		pid_t child = fork();
		if (child == 0) {
			while (size_of(fd) == 0)
				usleep(50);
			append_all(round % 4 ? fd : open("file", O_WRONLY | O_APPEND), true, 'o',
				   5);
			_exit(0);
		}
		append_all(fd, false, 'c', 300);
		await_success(child);
		assert_int_equal(size_of(fd), 5 * OUTSIDE + 300 * OWN);
		assert_letters('o', 5 * OUTSIDE);
		assert_letters('c', 300 * OWN);
		close(fd);
	}
}

static void appends_of_both_kinds_all_land(UNUSED void **state)
{
	race(race_appends);
}

/* Each of these has the kernel set the size that the daemon gave it a moment earlier. */
static void race_resizes(void)
{
	for (unsigned round = 0; is_racing(); round++) {
		int fd = make_file("file", O_WRONLY | O_APPEND);
		unlink("link");
		pid_t child = fork();
		if (child == 0) {
			usleep(round % 7 * 50);
			_exit(round % 3 == 0   ? ftruncate(fd, 0)
			      : round % 3 == 1 ? fchmod(fd, 0600)
					       : link("file", "link"));
		}
		append_all(fd, false, 'c', 100);
		await_success(child);
		struct statx believed, asked;
		assert_int_equal(
			statx(fd, "", AT_EMPTY_PATH | AT_STATX_DONT_SYNC, STATX_SIZE, &believed),
			0);
		assert_int_equal(
			statx(fd, "", AT_EMPTY_PATH | AT_STATX_FORCE_SYNC, STATX_SIZE, &asked), 0);
		assert_int_equal(believed.stx_size, asked.stx_size);
		assert_letters('c', round % 3 ? 100 * OWN : (long)asked.stx_size);
		close(fd);
	}
}

static void a_resize_leaves_the_true_size(UNUSED void **state)
{
	race(race_resizes);
}

static void race_reads(void)
{
	volatile uint64_t *returned =
		mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	while (is_racing()) {
		int fd = make_file("file", O_RDWR);
		*returned = 0;
		pid_t child = fork();
		while (child == 0) {
			uint64_t least = *returned, found = 0;
			if (least && (outside_pread(fd, &found, sizeof found, 0L) != sizeof found ||
				      found < least))
				_exit(1);
			if (least == 200)
				_exit(0);
			usleep(20);
		}
		for (uint64_t value = 1; value <= 200; value++) {
			assert_int_equal(pwrite(fd, &value, sizeof value, 0), sizeof value);
			*returned = value;
		}
		await_success(child);
		close(fd);
	}
	munmap((void *)returned, PAGE);
}

static void a_cached_reader_is_never_behind(UNUSED void **state)
{
	race(race_reads);
}

/* An outsider's write is in its page before the daemon hears of it, so no drop may come between. */
static void race_arming(void)
{
	while (is_racing()) {
		int fd = make_file("file", O_RDWR);
		assert_int_equal(ftruncate(fd, 2 * PAGE), 0);
		volatile uint64_t *mapping = mmap(NULL, PAGE, PROT_READ, MAP_SHARED, fd, 0);
		pid_t children[2];
		for (int i = 0; i < 2; i++) {
			children[i] = fork();
			while (children[i] == 0 && *mapping < 60)
				if (i && pwrite(fd, "c", 1, PAGE) != 1)
					_exit(1);
			if (children[i] == 0)
				_exit(0);
		}
		for (uint64_t value = 1; value <= 60; value++) {
			assert_int_equal(outside_pwrite(fd, &value, sizeof value, 0L),
					 sizeof value);
			assert_int_equal(*mapping, value);
		}
		await_success(children[0]);
		await_success(children[1]);
		munmap((void *)mapping, PAGE);
		close(fd);
	}
}

static void arming_hides_no_outsiders_write(UNUSED void **state)
{
	race(race_arming);
}

static void race_shared_readers(void)
{
	enum { RECORDS = 3000, READERS = 3 };
	atomic_uchar *times =
		mmap(NULL, RECORDS + 1, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	int writer = make_file("file", O_WRONLY), reader = open("file", O_RDONLY);
	pid_t children[READERS];
	for (int i = 0; i < READERS; i++) {
		children[i] = fork();
		for (bool has_ended = false; children[i] == 0; has_ended = times[RECORDS]) {
			uint32_t records[8];
			ssize_t length = read(reader, records, sizeof records);
			for (ssize_t at = 0; at < length / (ssize_t)sizeof *records; at++)
				times[records[at]]++;
			if (length <= 0 && has_ended)
				_exit(0);
		}
	}
	for (uint32_t record = 0; record < RECORDS; record++)
		assert_int_equal(write(writer, &record, sizeof record), sizeof record);
	times[RECORDS] = true;
	for (int i = 0; i < READERS; i++)
		await_success(children[i]);
	for (int record = 0; record < RECORDS; record++)
		assert_int_equal(times[record], 1);
	munmap(times, RECORDS + 1);
	close(writer);
	close(reader);
}

static void readers_that_share_an_offset_get_each_byte_once(UNUSED void **state)
{
	race(race_shared_readers);
}

static void a_large_cache_in_use_is_kept(UNUSED void **state)
{
	int fd = make_file("file", O_RDWR);
	char byte;
	unsigned char is_resident = 0;
	assert_int_equal(ftruncate(fd, 64 * MIB), 0);
	assert_int_equal(pread(fd, &byte, 1, 0), 1);
	assert_int_equal(pwrite(fd, "a", 1, 32 * MIB), 1);
	void *mapping = mmap(NULL, PAGE, PROT_READ, MAP_SHARED, fd, 0);
	assert_int_equal(mincore(mapping, PAGE, &is_resident), 0);
	assert_true(is_resident & 1);
	munmap(mapping, PAGE);
	close(fd);
}

int run_coherence(void)
{
	const struct CMUnitTest cases[] = {
		cmocka_unit_test(an_outsider_reads_each_write),
		cmocka_unit_test(a_mapping_and_a_client_share_a_page),
		cmocka_unit_test(the_kernel_knows_the_size),
		cmocka_unit_test(one_byte_past_a_page_is_not_cached),
		cmocka_unit_test(each_write_moves_mtime),
		cmocka_unit_test(appends_of_both_kinds_all_land),
		cmocka_unit_test(a_resize_leaves_the_true_size),
		cmocka_unit_test(a_cached_reader_is_never_behind),
		cmocka_unit_test(arming_hides_no_outsiders_write),
		cmocka_unit_test(readers_that_share_an_offset_get_each_byte_once),
		cmocka_unit_test(a_large_cache_in_use_is_kept),
	};
	return cmocka_run_group_tests(cases, NULL, NULL);
}
