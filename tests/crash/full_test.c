/* A store that has reached its capacity=. */
#include <fcntl.h>

#include "tests/crash/rig.h"

static uint64_t free_bytes(struct rig *rig)
{
	struct statvfs space;
	fs_statfs(rig->fs, &space);
	return space.f_bavail * space.f_frsize;
}

/* Returns how much was acknowledged before ENOSPC. */
static size_t fill(struct rig *rig, const char *name, uint64_t seed)
{
	uint64_t ino = rig_create(rig, name);
	size_t length = 0;
	int result;
	while ((result = rig_write(rig, ino, length, FRAME_BYTES, seed)) == 0) {
		length += FRAME_BYTES;
		assert_true(length <= rig->options.capacity);
	}
	assert_int_equal(result, -ENOSPC);
	return length;
}

static void a_full_store_keeps_its_data_and_recovers(void **state)
{
	struct rig *rig = *state;
	rig->options.capacity = 2 * MIB;
	rig_mount(rig);
	rig_make(rig, "spare", MIB / 2, 1);
	size_t length = fill(rig, "filler", 2);
	assert_in_range(length + MIB / 2, rig->options.capacity * 8 / 10, rig->options.capacity);
	assert_in_range(rig_segment_bytes(rig), length, rig->options.capacity);
	assert_in_range(free_bytes(rig), 0, 2 * FRAME_BYTES);
	assert_int_equal(fs_sync(rig->fs), 0);

	rig_kill(rig);
	rig_mount(rig);
	rig_expect(rig, "filler", length, 2);
	assert_int_equal(rig_write(rig, rig_find(rig, "filler"), length, CHUNK_BYTES, 2), -ENOSPC);
	assert_int_equal(fs_unlink(rig->fs, ROOT_INO, "spare"), 0);
	assert_in_range(fill(rig, "next", 3), MIB * 4 / 10, MIB * 6 / 10);
	rig_expect(rig, "filler", length, 2);
	rig_unmount(rig);
	rig_expect_sound(rig);
}

static void truncating_and_punching_work_when_full(void **state)
{
	struct rig *rig = *state;
	rig->options.capacity = MIB;
	rig_mount(rig);
	size_t length = fill(rig, "filler", 1);
	uint64_t ino = rig_find(rig, "filler");
	struct attributes changed;
	struct changing halve = {.fields = CHANGE_SIZE, .size = length / 2};
	assert_int_equal(fs_setattr(rig->fs, ino, &halve, NULL, &changed), 0);
	assert_in_range(fill(rig, "second", 2), length * 4 / 10, length * 6 / 10);

	/* Every other page, so that only the cleaner can free anything. */
	for (size_t at = 0; at < length / 2; at += 2 * (size_t)PAGE_BYTES)
		assert_int_equal(fs_fallocate(rig->fs, ino,
					      &(struct allocating){.mode = FALLOC_FL_PUNCH_HOLE |
									   FALLOC_FL_KEEP_SIZE,
								   .offset = at,
								   .length = PAGE_BYTES}),
				 0);
	assert_in_range(fill(rig, "third", 3), length / 6, length / 3);
	for (size_t at = PAGE_BYTES; at < length / 2; at += 2 * (size_t)PAGE_BYTES)
		assert_int_equal(rig_read(rig, ino, at, PAGE_BYTES, 1), 0);
	rig_expect_sound(rig);
}

/* A checkpoint stores the whole page around each of them. */
static void tiny_writes_are_admitted_by_the_pages_that_they_touch(void **state)
{
	struct rig *rig = *state;
	rig->options.capacity = MIB;
	rig->options.compress_level = 0;
	rig_mount(rig);
	uint64_t ino = rig_create(rig, "sparse");
	uint64_t pages = 0;
	while (rig_write(rig, ino, (pages + 1) * PAGE_BYTES - 1, 1, 1) == 0)
		pages++;
	rig_drain(rig);
	assert_in_range(rig_segment_bytes(rig), MIB * 8 / 10, MIB);
}

static void what_statfs_offers_can_be_allocated(void **state)
{
	struct rig *rig = *state;
	struct statvfs space;
	rig->options.capacity = GIB;
	rig_mount(rig);
	uint64_t ino = rig_create(rig, "all");
	fs_statfs(rig->fs, &space);
	uint64_t offered = space.f_bavail * space.f_frsize;
	assert_int_equal(fs_fallocate(rig->fs, ino, &(struct allocating){.length = offered + MIB}),
			 -ENOSPC);
	assert_int_equal(fs_fallocate(rig->fs, ino, &(struct allocating){.length = offered}), 0);
}

static int allocate(struct rig *rig, uint64_t ino, uint64_t length)
{
	return fs_fallocate(rig->fs, ino, &(struct allocating){.length = length});
}

static void what_needs_no_new_block_goes_on_when_full(void **state)
{
	struct rig *rig = *state;
	struct attributes attributes;
	rig->options.capacity = 8 * MIB;
	rig_mount(rig);
	uint64_t table = rig_make(rig, "table", MIB, 1);
	size_t length = fill(rig, "filler", 2);
	for (uint64_t seed = 2; seed < 6; seed++)
		assert_int_equal(rig_write(rig, table, 0, MIB, seed), 0);
	uint64_t empty = rig_create(rig, "empty");
	assert_int_equal(rig_write(rig, empty, 0, CHUNK_BYTES, 1), -ENOSPC);
	assert_int_equal(fs_link(rig->fs, table, ROOT_INO, "link", &attributes), 0);
	assert_int_equal(
		fs_setxattr(rig->fs, table, &(struct xattr){"user.a", (uint8_t *)"b", 1}, 0, NULL),
		0);
	assert_int_equal(fs_rename(rig->fs, &(struct renaming){.from_parent = ROOT_INO,
							       .to_parent = ROOT_INO,
							       .from_name = "link",
							       .to_name = "moved"}),
			 0);
	rig_expect(rig, "moved", MIB, 5);
	rig_expect(rig, "filler", length, 2);
	assert_in_range(rig_segment_bytes(rig), length, rig->options.capacity);
}

static void a_promise_outlasts_a_kill_and_whoever_fills_the_store(void **state)
{
	struct rig *rig = *state;
	rig->options.capacity = 8 * MIB;
	rig_mount(rig);
	uint64_t ino = rig_create(rig, "promised");
	uint64_t before = free_bytes(rig);
	assert_int_equal(allocate(rig, ino, 4 * MIB), 0);
	for (int mounts = 0; mounts < 3; mounts++) {
		assert_in_range(before - free_bytes(rig), 4 * MIB, 4 * MIB + CHUNK_BYTES);
		(mounts ? rig_unmount : rig_kill)(rig);
		rig_mount(rig);
	}
	fill(rig, "filler", 1);
	assert_int_equal(allocate(rig, ino, 4 * MIB), 0);
	assert_int_equal(allocate(rig, ino, 5 * MIB), -ENOSPC);
	/* In pieces that leave most of a page unused for a while, as a database's log does. */
	for (uint64_t at = 0; at < 4 * MIB; at += 1024) {
		assert_int_equal(rig_write(rig, ino, at, 1024, 2), 0);
		if (at % MIB == 0)
			(void)!rig_write(rig, rig_find(rig, "filler"), 64 * MIB + at, FRAME_BYTES,
					 1);
	}
	rig_expect(rig, "promised", 4 * MIB, 2);
}

/* Zeros take almost nothing, so the room that their successors need was never set aside. */
static void overwrites_that_compress_worse_are_refused_and_leave_promises_alone(void **state)
{
	static const uint8_t zeros[FRAME_BYTES];
	struct rig *rig = *state;
	rig->options.capacity = 8 * MIB;
	rig_mount(rig);
	uint64_t promised = rig_create(rig, "promised");
	uint64_t ino = rig_create(rig, "zeros");
	assert_int_equal(allocate(rig, promised, MIB), 0);
	struct writing writing = {.bytes = zeros, .length = sizeof zeros};
	for (; writing.offset < 4 * MIB; writing.offset += sizeof zeros)
		assert_int_equal(fs_write(rig->fs, ino, &writing), 0);
	fill(rig, "filler", 1);
	assert_int_equal(rig_write(rig, ino, 0, 4 * MIB, 2), -ENOSPC);
	assert_int_equal(rig_write(rig, promised, 0, MIB, 3), 0);
	/* So are overwrites that free as much as they take. */
	assert_int_equal(rig_write(rig, promised, 0, MIB, 4), 0);
	rig_create(rig, "empty");
	assert_int_equal(fs_unlink(rig->fs, ROOT_INO, "filler"), 0);
	assert_int_equal(rig_write(rig, ino, 0, 4 * MIB, 2), 0);
}

static void a_hopeless_request_starts_no_work(void **state)
{
	struct rig *rig = *state;
	rig->options.capacity = 16 * MIB;
	rig_mount(rig);
	uint64_t ino = rig_make(rig, "file", 4 * MIB, 1);
	for (uint64_t at = 0; at < 4 * MIB; at += CHUNK_BYTES)
		assert_int_equal(rig_write(rig, ino, at, PAGE_BYTES, 2), 0);
	const struct counters *counters = fs_counters(rig->fs);
	uint64_t checkpoints = counters->checkpoint_completed;
	assert_int_equal(allocate(rig, ino, GIB << 20), -ENOSPC);
	assert_int_equal(counters->checkpoint_completed, checkpoints);
	assert_int_equal(allocate(rig, ino, 16 * MIB), -ENOSPC);
	assert_int_equal(counters->backing_moved_bytes, 0);
}

static void scattered_deletes_make_room(void **state)
{
	enum { FILE_BYTES = 32768, ONE_IN = 25 };
	struct rig *rig = *state;
	char name[16];
	unsigned files = 0;
	rig->options.capacity = 32 * MIB;
	rig->options.segment_size = MIB;
	rig_mount(rig);
	do
		snprintf(name, sizeof name, "%u", files++);
	while (rig_write(rig, rig_create(rig, name), 0, FILE_BYTES, 1) == 0);
	for (unsigned i = 0; i < files; i += ONE_IN) {
		snprintf(name, sizeof name, "%u", i);
		assert_int_equal(fs_unlink(rig->fs, ROOT_INO, name), 0);
	}
	uint64_t deleted = (uint64_t)howmany(files, ONE_IN) * FILE_BYTES;
	assert_in_range(fill(rig, "new", 2), deleted * 8 / 10, deleted * 11 / 10);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ON_BOTH_MEDIA(a_full_store_keeps_its_data_and_recovers),
		ON_FILE(truncating_and_punching_work_when_full),
		ON_FILE(tiny_writes_are_admitted_by_the_pages_that_they_touch),
		ON_FILE(what_statfs_offers_can_be_allocated),
		ON_FILE(what_needs_no_new_block_goes_on_when_full),
		ON_FILE(a_promise_outlasts_a_kill_and_whoever_fills_the_store),
		ON_FILE(overwrites_that_compress_worse_are_refused_and_leave_promises_alone),
		ON_FILE(a_hopeless_request_starts_no_work),
		ON_FILE(scattered_deletes_make_room),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
