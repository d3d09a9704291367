/* Block counts, holes and reservations, against a model of each page. */
#include <fcntl.h>
#include <unistd.h>

#include "tests/crash/rig.h"

enum { PAGES = 1280, KEEP = FALLOC_FL_KEEP_SIZE, PUNCH = FALLOC_FL_PUNCH_HOLE | KEEP };

struct model {
	struct rig *rig;
	uint64_t ino;
	uint32_t size; /* in pages */
	bool has_data[PAGES], is_reserved[PAGES];
};

static void allocate(struct model *model, int mode, uint32_t page, uint32_t count)
{
	struct allocating allocating = {.mode = mode,
					.offset = (uint64_t)page * PAGE_BYTES,
					.length = (uint64_t)count * PAGE_BYTES};
	assert_int_equal(fs_fallocate(model->rig->fs, model->ino, &allocating), 0);
	if (mode == PUNCH)
		count = page < model->size ? MIN(count, model->size - page) : 0;
	if (mode & (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_ZERO_RANGE))
		memset(model->has_data + page, false, count);
	memset(model->is_reserved + page, mode != PUNCH, count);
	if (!(mode & KEEP))
		model->size = MAX(model->size, page + count);
}

static void resize(struct model *model, uint32_t size)
{
	struct attributes changed;
	struct changing change = {.fields = CHANGE_SIZE, .size = (uint64_t)size * PAGE_BYTES};
	assert_int_equal(fs_setattr(model->rig->fs, model->ino, &change, NULL, &changed), 0);
	if (size <= model->size) {
		memset(model->has_data + size, false, PAGES - size);
		memset(model->is_reserved + size, false, PAGES - size);
	}
	model->size = size;
}

/* From `within` the first page to the end of the last. */
static void write_pages(struct model *model, uint32_t page, uint32_t count, uint32_t within)
{
	assert_int_equal(rig_write(model->rig, model->ino, (uint64_t)page * PAGE_BYTES + within,
				   (size_t)count * PAGE_BYTES - within, 1),
			 0);
	memset(model->has_data + page, true, count);
	model->size = MAX(model->size, page + count);
}

static void expect_seeks(const struct model *model, uint32_t from)
{
	for (int wants_data = 0; wants_data < 2 && from < model->size; wants_data++) {
		uint64_t page = from;
		uint64_t found;
		while (page < model->size && model->has_data[page] != wants_data)
			page++;
		int result = fs_seek(model->rig->fs, model->ino, (uint64_t)from * PAGE_BYTES,
				     wants_data ? SEEK_DATA : SEEK_HOLE, &found);
		assert_int_equal(result, wants_data && page == model->size ? -ENXIO : 0);
		assert_true(result || found == page * PAGE_BYTES);
	}
}

static void expect_blocks(const struct model *model)
{
	struct attributes attributes;
	blkcnt_t sectors = 0;
	for (uint32_t page = 0; page < PAGES; page++)
		sectors += model->has_data[page] || model->is_reserved[page] ? PAGE_BYTES / 512 : 0;
	assert_int_equal(fs_getattr(model->rig->fs, model->ino, &attributes), 0);
	if (attributes.provisional)
		assert_in_range(attributes.stat.st_blocks, sectors, PAGES * (PAGE_BYTES / 512));
	else
		assert_int_equal(attributes.stat.st_blocks, sectors);
}

static void expect_promises(const struct model *model)
{
	uint64_t bytes = 0;
	for (uint32_t page = 0; page < PAGES; page++)
		bytes += model->is_reserved[page] && !model->has_data[page] ? PAGE_BYTES : 0;
	rig_drain(model->rig);
	assert_int_equal(fs_counters(model->rig->fs)->backing_promised_bytes, bytes);
}

static void take_step(struct model *model, struct dice *dice, uint32_t longest)
{
	static const int modes[] = {0,	   KEEP, FALLOC_FL_ZERO_RANGE, FALLOC_FL_ZERO_RANGE | KEEP,
				    PUNCH, PUNCH};
	uint32_t page = roll(dice, MIN(PAGES, 4 * longest));
	uint32_t most = one_in(dice, 3) ? longest : 3;
	uint32_t count = 1 + roll(dice, MIN(most, PAGES - page));
	if (one_in(dice, 25))
		resize(model, one_in(dice, 3) ? model->size * roll(dice, 2) : page);
	else if (one_in(dice, 3))
		allocate(model, modes[roll(dice, COUNT_OF(modes))], page, count);
	else
		write_pages(model, page, count, one_in(dice, 2) ? roll(dice, PAGE_BYTES) : 0);
}

static void follow_the_model(struct rig *rig, uint64_t seed, uint32_t longest, unsigned steps)
{
	struct dice dice = {seed};
	struct attributes held;
	rig_mount(rig);
	struct model model = {.rig = rig, .ino = rig_create(rig, "file")};
	/* Held, so that what seeks have learned is kept. */
	assert_int_equal(fs_hold(rig->fs, model.ino, &held), 0);
	while (steps--) {
		take_step(&model, &dice, longest);
		if (one_in(&dice, 30))
			expect_promises(&model);
		if (one_in(&dice, 150)) {
			rig_kill(rig);
			rig_expect_sound(rig);
			rig_mount(rig);
			assert_int_equal(fs_hold(rig->fs, model.ino, &held), 0);
		}
		expect_blocks(&model);
		for (int i = 0; i < 3; i++)
			expect_seeks(&model, roll(&dice, MIN(PAGES, 4 * longest)));
	}
	fs_forget(rig->fs, model.ino, 1);
	assert_int_equal(fs_unlink(rig->fs, ROOT_INO, "file"), 0);
	expect_promises(&(struct model){.rig = rig});
	rig_unmount(rig);
	rig_expect_sound(rig);
}

static void short_changes_follow_the_model(void **state)
{
	follow_the_model(*state, 1, 24, 1500);
}

static void long_changes_follow_the_model(void **state)
{
	struct rig *rig = *state;
	rig->options.log_size = 8 * MIB;
	rig->options.nvm_size = 9 * MIB;
	rig->options.segment_size = MIB;
	follow_the_model(rig, 2, PAGES / 2, 400);
}

static void more_reservations_than_one_record_holds_are_joined_and_cut(void **state)
{
	struct rig *rig = *state;
	rig_mount(rig);
	struct model model = {.rig = rig, .ino = rig_create(rig, "file")};
	for (int joins = 0; joins < 2; joins++) {
		for (uint32_t page = 1; page < PAGES; page += 2)
			allocate(&model, 0, page, 1);
		expect_blocks(&model);
		expect_promises(&model);
		if (joins)
			allocate(&model, 0, 4, PAGES - 8);
		else
			resize(&model, 5);
		expect_blocks(&model);
		expect_promises(&model);
		expect_blocks(&model);
	}
	rig_unmount(rig);
	rig_expect_sound(rig);
}

static void a_file_cut_back_to_the_gap_before_its_data_is_sound(void **state)
{
	struct rig *rig = *state;
	struct attributes changed;
	rig_mount(rig);
	uint64_t ino = rig_create(rig, "file");
	assert_int_equal(rig_write(rig, ino, 2000, 1, 1), 0);
	assert_int_equal(fs_setattr(rig->fs, ino,
				    &(struct changing){.fields = CHANGE_SIZE, .size = 1000}, NULL,
				    &changed),
			 0);
	rig_unmount(rig);
	rig_expect_sound(rig);
}

static void a_seek_does_not_walk_again_what_an_earlier_one_has(void **state)
{
	struct rig *rig = *state;
	struct attributes held;
	rig_mount(rig);
	struct model model = {.rig = rig, .ino = rig_create(rig, "image")};
	assert_int_equal(fs_hold(rig->fs, model.ino, &held), 0);
	write_pages(&model, 1, PAGES - 1, 0);
	rig_drain(rig);
	expect_seeks(&model, 1);
	uint64_t reads = fs_counters(rig->fs)->meta_reads;
	uint64_t found;
	assert_int_equal(fs_seek(rig->fs, model.ino, MIB, SEEK_HOLE, &found), 0);
	assert_int_equal(found, PAGES * PAGE_BYTES);
	assert_int_equal(fs_counters(rig->fs)->meta_reads, reads);
	allocate(&model, PUNCH, PAGES / 2, 1);
	for (uint32_t page = 0; page < PAGES; page += 64)
		expect_seeks(&model, page);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ON_FILE(short_changes_follow_the_model),
		ON_FILE(long_changes_follow_the_model),
		ON_FILE(more_reservations_than_one_record_holds_are_joined_and_cut),
		ON_FILE(a_file_cut_back_to_the_gap_before_its_data_is_sound),
		ON_FILE(a_seek_does_not_walk_again_what_an_earlier_one_has),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
