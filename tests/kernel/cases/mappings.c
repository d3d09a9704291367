/* A shared mapping beside the other ways to reach its pages. */
#include "tests/kernel/cases/cases.h"

enum { FIRST_RECORD = 64, RECORD_BYTES = 8, RECORDS = (PAGE - FIRST_RECORD) / RECORD_BYTES };
static const char record[RECORD_BYTES] = "written";

struct tally {
	volatile uint64_t *mapped;
	uint64_t stored;
};

/* Counts in the first word of the file, and fails if a store of its own is ever undone. */
static bool count_through_mapping(void *context)
{
	struct tally *tally = context;

	if (*tally->mapped != tally->stored)
		return false;
	*tally->mapped = ++tally->stored;
	return true;
}

static struct rival *start_counting(const char *path)
{
	struct tally tally = {.mapped = (volatile uint64_t *)map_file(path, PAGE)};
	struct rival *counting = start_rival(count_through_mapping, &tally);

	unmap_files();
	await_step(counting);
	return counting;
}

static const char *numbered(unsigned number)
{
	static char name[16];

	snprintf(name, sizeof name, "%u", number);
	return name;
}

static unsigned records_in(const char *path)
{
	char page[PAGE];
	int fd = open_file(path, O_RDONLY);
	unsigned found = 0;

	assert_int_equal(read(fd, page, PAGE), PAGE);
	ok(close(fd));
	for (size_t at = FIRST_RECORD; at < PAGE; at += RECORD_BYTES)
		found += memcmp(page + at, record, RECORD_BYTES) == 0;
	return found;
}

TEST(writes_beside_a_mapping_survive)
{
	unsigned files = 0;

	for (; race_goes_on(); files++) {
		int access = files % 4 == 3 ? O_RDWR : O_WRONLY;
		int fd = open_file(numbered(files), access | O_CREAT);

		ok(ftruncate(fd, PAGE));

		struct rival *counting = start_counting(numbered(files));

		for (off_t at = FIRST_RECORD; at < PAGE; at += RECORD_BYTES)
			assert_int_equal(pwrite(fd, record, RECORD_BYTES, at), RECORD_BYTES);
		ok(fsync(fd));
		assert_true(stop_rival(counting));
		ok(close(fd));
	}
	remount();
	for (unsigned i = 0; i < files; i++)
		assert_int_equal(records_in(numbered(i)), RECORDS);
}

TEST(copying_into_part_of_a_page_keeps_the_mapped_rest)
{
	int source = open_file("source", O_RDWR | O_CREAT);

	assert_int_equal(write(source, record, RECORD_BYTES), RECORD_BYTES);
	while (race_goes_on()) {
		int target = open_file("target", O_RDWR | O_CREAT | O_TRUNC);

		ok(ftruncate(target, PAGE));

		struct rival *counting = start_counting("target");

		for (off_t to = FIRST_RECORD; to < PAGE;) {
			off_t from = 0;

			assert_int_equal(
				copy_file_range(source, &from, target, &to, RECORD_BYTES, 0),
				RECORD_BYTES);
		}
		assert_true(stop_rival(counting));
		ok(close(target));
		assert_int_equal(records_in("target"), RECORDS);
	}
}

/* Leaves a file of holes but for its second MiB, which only the page cache has. */
static void fill_a_hole_through_a_mapping(const char *path, bool preallocated)
{
	int fd = open_file(path, O_RDWR | O_CREAT | O_EXCL);

	ok(preallocated ? fallocate(fd, 0, 0, 4 * MIB) : ftruncate(fd, 4 * MIB));
	ok(close(fd));
	memset(map_file(path, 4 * MIB) + MIB, 'x', MIB);
}

TEST(a_hole_filled_through_a_mapping_is_data)
{
	fill_a_hole_through_a_mapping("file", false);

	int fd = open_file("file", O_RDONLY);

	assert_in_range(ok(lseek(fd, 0, SEEK_DATA)), 0, MIB);
	assert_in_range(ok(lseek(fd, MIB, SEEK_HOLE)), 2 * MIB, 4 * MIB);
}

static void expect_whole_copies(const char *copy_command)
{
	for (int preallocated = 0; preallocated < 2; preallocated++) {
		fill_a_hole_through_a_mapping("file", preallocated);
		shell("copy=$shm/copy; %s; cmp file \"$copy\"", copy_command);
		unmap_files();
		ok(unlink("file"));
	}
}

TEST(cp_copies_what_a_mapping_has_filled)
{
	expect_whole_copies("cp file \"$copy\"");
}

TEST(tar_copies_what_a_mapping_has_filled)
{
	expect_whole_copies("tar -cSf \"$copy.tar\" file; tar -xOf \"$copy.tar\" >\"$copy\"");
}

int test_mappings(void)
{
	const struct CMUnitTest tests[] = {
		RACE(writes_beside_a_mapping_survive),
		RACE(copying_into_part_of_a_page_keeps_the_mapped_rest),
		CASE(a_hole_filled_through_a_mapping_is_data),
		CASE(cp_copies_what_a_mapping_has_filled),
		CASE(tar_copies_what_a_mapping_has_filled),
	};

	return RUN(tests);
}
