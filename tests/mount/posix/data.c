/* Contents, sizes and holes. */
#include <sys/statvfs.h>

#include "tests/mount/posix/posix.h"

TEST(overlapping_writes_across_every_boundary)
{
	struct model *model = model_create();

	model_write(model, 0, 10);
	model_check(model);
	model_write(model, 5, MIB + CHUNK + 1);
	model_write(model, PAGE - 1, 2);
	model_check(model);
	model_write(model, CHUNK - 3, CHUNK + 7);
	model_write(model, 4 * PAGE - 1, PAGE);
	model_write(model, 2 * MIB - 1, 1);
	model_check(model);
}

TEST(shrinking_then_growing_shows_zeros)
{
	static const size_t cuts[] = {CHUNK + PAGE + 1, CHUNK, 100, 0};
	struct model *model = model_create();

	for (size_t i = 0; i < 2 * sizeof cuts / sizeof *cuts; i++) {
		model_write(model, 0, 3 * CHUNK);
		if (i % 2)
			drain();
		model_truncate(model, cuts[i / 2]);
		model_truncate(model, 2 * CHUNK);
		model_write(model, 3 * CHUNK - 1, 1);
		model_check(model);
	}
}

TEST(open_truncates)
{
	make_file("file", "a long line");
	drain();
	make_file("file", "short");
	expect_text("file", "short");
	assert_int_equal(status_of("file").st_size, 5);
}

TEST(appends_from_several_handles_follow_each_other)
{
	struct model *model = model_create();
	int handles[] = {open_file("file", O_WRONLY | O_APPEND),
			 open_file("file", O_RDWR | O_APPEND | O_SYNC)};

	for (size_t i = 0; i < 40; i++) {
		assert_int_equal(write(handles[i % 2], model_fill(model, model->size, 777), 777),
				 777);
		if (i % 7 == 0)
			model_write(model, model->size, 10);
		if (i == 20)
			model_truncate(model, 1000);
	}
	model_check(model);
}

TEST(blocks_count_pending_data_but_not_holes)
{
	struct model *model = model_create();

	model_write(model, 0, 1);
	assert_true(status_of("file").st_blocks > 0);
	model_write(model, 0, 4 * CHUNK);
	assert_true(status_of("file").st_blocks * 512 >= 4 * CHUNK);
	ok(ftruncate(model->fd, (off_t)1 << 40));
	drain();
	assert_in_range(status_of("file").st_blocks * 512, 4 * CHUNK, 5 * CHUNK);
	model_truncate(model, 0);
	drain();
	assert_int_equal(status_of("file").st_blocks, 0);
}

static void model_zero(struct model *model, int mode, size_t offset, size_t length)
{
	ok(fallocate(model->fd, mode, (off_t)offset, (off_t)length));
	if (mode & (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_ZERO_RANGE))
		memset(model->bytes + offset, 0, length);
	if (!(mode & FALLOC_FL_KEEP_SIZE) && model->size < offset + length)
		model->size = offset + length;
}

TEST(fallocate_extends_punches_and_zeroes)
{
	const int punch = FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE;
	struct model *model = model_create();

	model_write(model, 0, 5 * CHUNK);
	model_zero(model, FALLOC_FL_KEEP_SIZE, 0, MIB);
	model_zero(model, punch, 10, 20);
	model_check(model);
	model_zero(model, punch, CHUNK - 1, 2 * CHUNK + 2);
	model_write(model, 2 * CHUNK, 5);
	model_zero(model, FALLOC_FL_ZERO_RANGE | FALLOC_FL_KEEP_SIZE, 5 * CHUNK - 9, CHUNK);
	model_check(model);
	model_zero(model, 0, 100, 6 * CHUNK);
	model_zero(model, FALLOC_FL_ZERO_RANGE, 4 * CHUNK + 1, 3 * CHUNK);
	model_zero(model, punch, 6 * CHUNK, MIB);
	model_check(model);
}

TEST(punching_gives_blocks_back)
{
	struct model *model = model_create();

	model_write(model, 0, 4 * CHUNK);
	drain();
	model_zero(model, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, CHUNK, 3 * CHUNK);
	drain();
	assert_in_range(status_of("file").st_blocks * 512, CHUNK, CHUNK + PAGE);
	assert_int_equal(lseek(model->fd, 0, SEEK_HOLE), CHUNK);
}

TEST(seeking_finds_data_and_holes)
{
	struct model *model = model_create();
	int fd = model->fd;

	model_write(model, CHUNK, CHUNK);
	model_write(model, 5 * CHUNK, CHUNK);
	model_truncate(model, MIB);
	for (int pass = 0; pass < 2; pass++) {
		assert_int_equal(lseek(fd, 0, SEEK_HOLE), 0);
		assert_int_equal(lseek(fd, 0, SEEK_DATA), CHUNK);
		assert_int_equal(lseek(fd, CHUNK + 7, SEEK_DATA), CHUNK + 7);
		assert_int_equal(lseek(fd, CHUNK, SEEK_HOLE), 2 * CHUNK);
		assert_int_equal(lseek(fd, 2 * CHUNK, SEEK_DATA), 5 * CHUNK);
		refused(lseek(fd, 6 * CHUNK, SEEK_DATA), ENXIO);
		refused(lseek(fd, MIB, SEEK_HOLE), ENXIO);
		refused(lseek(fd, -1, SEEK_DATA), ENXIO);
		drain();
	}
	model_truncate(model, 5 * CHUNK + 1);
	assert_int_equal(lseek(fd, 5 * CHUNK, SEEK_HOLE), 5 * CHUNK + 1);
}

static size_t copy_range(int from, off_t from_offset, int to, off_t to_offset, size_t length)
{
	size_t copied = 0;

	for (long step = 1; step > 0 && copied < length; copied += (size_t)step)
		step = ok(copy_file_range(from, &from_offset, to, &to_offset, length - copied, 0));
	return copied;
}

TEST(copying_a_range_copies_its_holes_over_data)
{
	struct model *model = model_create();
	int copy = open_file("copy", O_RDWR | O_CREAT);

	model_write(model, 0, CHUNK + 5);
	model_write(model, 4 * CHUNK, 100);
	model_truncate(model, 6 * CHUNK);
	assert_int_equal(pwrite(copy, "old", 3, 3 * CHUNK), 3);
	assert_int_equal(copy_range(model->fd, 0, copy, 0, MIB), 6 * CHUNK);
	model_check_through(model, copy);

	assert_int_equal(copy_range(model->fd, 3, model->fd, 3 * CHUNK + 1, 2 * CHUNK), 2 * CHUNK);
	memcpy(model->bytes + 3 * CHUNK + 1, model->bytes + 3, 2 * CHUNK);
	model_check(model);
}

TEST(statfs_is_plausible)
{
	struct statvfs space;

	ok(statvfs(".", &space));
	assert_int_equal(space.f_namemax, 255);
	assert_in_range(space.f_bavail, 1, space.f_bfree);
	assert_true(space.f_bfree <= space.f_blocks);
	assert_in_range(space.f_ffree, 1, space.f_files);
}

int test_data(void)
{
	const struct CMUnitTest tests[] = {
		CASE(overlapping_writes_across_every_boundary),
		CASE(shrinking_then_growing_shows_zeros),
		CASE(open_truncates),
		CASE(appends_from_several_handles_follow_each_other),
		CASE(blocks_count_pending_data_but_not_holes),
		CASE(fallocate_extends_punches_and_zeroes),
		CASE(punching_gives_blocks_back),
		CASE(seeking_finds_data_and_holes),
		CASE(copying_a_range_copies_its_holes_over_data),
		CASE(statfs_is_plausible),
	};

	return RUN(tests);
}
