/*
 * Writers, readers, renamers and an administrator at once, on a store with all its own threads.
 * Meant for ThreadSanitizer, but it checks every byte it reads in any build.
 */
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>

#include "fs/ops/node.h"
#include "tests/crash/rig.h"
#include "tiers/store/private.h"

enum {
	WRITERS = 3,
	BLOCKS = 96,	    /* in each writer's file */
	BLOCK_BYTES = 6000, /* no multiple of a page, so that checkpoints must merge */
	WRITES = 1200,	    /* by each writer */
	DIRECTORIES = 4,
	COLD_FILES = 600,
	COLD_FILE_BYTES = 64,
};

struct crowd {
	struct rig *rig;
	uint64_t files[WRITERS], directories[DIRECTORIES];
	/* A block holds one of the versions from `acknowledged` to `issued`. */
	_Atomic uint32_t acknowledged[WRITERS][BLOCKS], issued[WRITERS][BLOCKS];
	atomic_uint arrivals, next_writer, writers_done;
	_Atomic uint64_t reads, moves, chores;
};

/* cmocka's assertions may be used only on the main thread. */
static void insist(bool holds, const char *claim)
{
	if (holds)
		return;
	fprintf(stderr, "not so: %s\n", claim);
	abort();
}

static bool is_running(const struct crowd *crowd)
{
	return crowd->writers_done < WRITERS;
}

static void fill_block(uint8_t bytes[BLOCK_BYTES], unsigned file, unsigned block, uint32_t version)
{
	struct dice dice = {(uint64_t)version << 32 | (file * BLOCKS + block)};
	roll_bytes(&dice, bytes, BLOCK_BYTES, version % 2);
	store_le(bytes, version, 4);
}

static void write_block(struct crowd *crowd, unsigned file, unsigned block)
{
	uint8_t bytes[BLOCK_BYTES];
	uint32_t version = ++crowd->issued[file][block];
	fill_block(bytes, file, block, version);
	struct writing writing = {
		.offset = block * (uint64_t)BLOCK_BYTES, .bytes = bytes, .length = sizeof bytes};
	insist(fs_write(crowd->rig->fs, crowd->files[file], &writing) == 0, "a write works");
	crowd->acknowledged[file][block] = version;
}

static void check_block(struct crowd *crowd, unsigned file, unsigned block)
{
	uint8_t bytes[BLOCK_BYTES];
	uint8_t expected[BLOCK_BYTES];
	struct fs *fs = crowd->rig->fs;
	struct reply reply = {.buffer = bytes};
	uint32_t oldest = crowd->acknowledged[file][block];
	int result =
		fs_read(fs, crowd->files[file], block * (uint64_t)BLOCK_BYTES, BLOCK_BYTES, &reply);
	insist(result == 0 && reply.length == BLOCK_BYTES, "a read works");

	uint32_t version = (uint32_t)load_le(bytes, 4);
	insist(version >= oldest && version <= crowd->issued[file][block], "a read is not stale");
	fill_block(expected, file, block, version);
	insist(memcmp(bytes, expected, BLOCK_BYTES) == 0, "a read gives one whole write");
}

static void *write_blocks(void *context)
{
	struct crowd *crowd = context;
	unsigned file = crowd->next_writer++;
	struct dice dice = {file};
	for (unsigned i = 0; i < WRITES; i++) {
		write_block(crowd, file, roll(&dice, BLOCKS));
		if (one_in(&dice, 8))
			insist(fs_sync(crowd->rig->fs) == 0, "a sync works");
	}
	crowd->writers_done++;
	return NULL;
}

static void *read_blocks(void *context)
{
	struct crowd *crowd = context;
	for (struct dice dice = {++crowd->arrivals << 8}; is_running(crowd); crowd->reads++) {
		unsigned file = roll(&dice, WRITERS);
		check_block(crowd, file, roll(&dice, BLOCKS));
		sched_yield();
	}
	return NULL;
}

static bool look_up_entry(void *context, const struct entry *entry, UNUSED uint64_t next)
{
	struct fs *fs = context;
	struct attributes found;
	int result = fs_hold(fs, entry->ino, &found);
	insist(result == 0 || result == -ESTALE, "a listed inode is there or is gone");
	if (!result)
		fs_forget(fs, entry->ino, 1);
	return true;
}

/* Whoever takes its name away meanwhile, a file that is held stays whole. */
static int make_and_use(struct fs *fs, uint64_t directory, const char *name, struct dice *dice)
{
	struct attributes created;
	int result = fs_create(fs, directory, name, &(struct creation){.mode = S_IFREG | 0600},
			       &created);
	if (result)
		return result;
	uint64_t ino = created.stat.st_ino;
	uint8_t bytes[2][3000];
	struct writing writing = {.bytes = bytes[0], .length = 1 + roll(dice, sizeof bytes[0])};
	roll_bytes(dice, bytes[0], writing.length, true);
	insist(fs_write(fs, ino, &writing) == 0, "a new file takes a write");
	sched_yield();
	insist(fs_read_into(fs, ino, 0, bytes[1], sizeof bytes[1]) == (ssize_t)writing.length &&
		       memcmp(bytes[0], bytes[1], writing.length) == 0,
	       "a new file reads back");
	fs_forget(fs, ino, 1);
	return 0;
}

static int link_elsewhere(struct fs *fs, const struct renaming *names)
{
	struct attributes found;
	int result = fs_lookup(fs, names->from_parent, names->from_name, &found);
	if (result)
		return result;
	uint64_t ino = found.stat.st_ino;
	result = fs_link(fs, ino, names->to_parent, names->to_name, &found);
	fs_forget(fs, ino, result ? 1 : 2);
	return result;
}

/* All of them use the same few names, and move the directories into one another. */
static void *shuffle_names(void *context)
{
	static const char *const names[] = {"x", "y", "z", "0", "1", "2", "3"};
	struct crowd *crowd = context;
	struct fs *fs = crowd->rig->fs;
	for (struct dice dice = {++crowd->arrivals << 8}; is_running(crowd); crowd->moves++) {
		bool moves_directory = one_in(&dice, 3);
		struct renaming move = {0};
		move.from_parent = crowd->directories[roll(&dice, DIRECTORIES)];
		move.to_parent = crowd->directories[roll(&dice, DIRECTORIES)];
		move.from_name =
			names[moves_directory ? 3 + roll(&dice, DIRECTORIES) : roll(&dice, 3)];
		move.to_name = moves_directory ? move.from_name : names[roll(&dice, 3)];
		int result;
		switch (moves_directory ? 0 : roll(&dice, 5)) {
		case 0:
			result = fs_rename(fs, &move);
			break;
		case 1:
			result = make_and_use(fs, move.from_parent, move.from_name, &dice);
			break;
		case 2:
			result = link_elsewhere(fs, &move);
			break;
		case 3:
			result = fs_unlink(fs, move.from_parent, move.from_name);
			break;
		default:
			result = fs_readdir(fs, move.from_parent, 0, look_up_entry, fs);
		}
		insist(!result || result == -ENOENT || result == -EEXIST ||
			       (result == -EINVAL && moves_directory),
		       "a name fails only because another thread came first");
		sched_yield();
	}
	return NULL;
}

static void do_chore(struct crowd *crowd, uint64_t turn)
{
	static const char *const settings[] = {"dram=64K",   "policy=2q",     "dram=256K",
					       "policy=lru", "policy=paging", "policy=adaptive"};
	struct rig *rig = crowd->rig;
	struct error error;
	struct placement placement;
	struct check check = {0};
	uint64_t freed;
	int result;
	switch (turn % 5) {
	case 0:
		result = fs_set_option(rig->fs, settings[turn / 5 % COUNT_OF(settings)], &error);
		break;
	case 1:
		result = fs_gc(rig->fs, NULL, &freed, &error);
		break;
	case 2:
		result = fs_place(rig->fs, crowd->files[0], turn / 5 % (PLACE_EVICT + 1), NULL,
				  &placement, &error);
		result = result == -ENOSPC ? 0 : result;
		break;
	case 3:
		result = fs_drain(rig->fs, &error);
		break;
	default:
		result = fs_scrub(rig->fs, &check, &error);
	}
	insist(result == 0, error.text);
	insist(check.problems == 0 && check.dropped_copies == 0, "a scrub finds nothing");
}

static void *administer(void *context)
{
	struct crowd *crowd = context;
	struct store_status *status = must_calloc(1, sizeof *status);
	for (; is_running(crowd); crowd->chores++) {
		struct statvfs space;
		fs_statfs(crowd->rig->fs, &space);
		fs_status(crowd->rig->fs, status);
		insist(!status->trouble.text[0], status->trouble.text);
		do_chore(crowd, crowd->chores);
		nanosleep(&(struct timespec){.tv_nsec = 2 * MILLISECOND}, NULL);
	}
	free(status);
	return NULL;
}

static void populate(struct crowd *crowd)
{
	for (unsigned file = 0; file < WRITERS; file++) {
		crowd->files[file] = rig_create(crowd->rig, (char[]){(char)('a' + file), 0});
		for (unsigned block = 0; block < BLOCKS; block++)
			write_block(crowd, file, block);
	}
	for (unsigned i = 0; i < DIRECTORIES; i++) {
		struct attributes created;
		assert_int_equal(fs_create(crowd->rig->fs, i ? crowd->directories[0] : ROOT_INO,
					   (char[]){(char)('0' + i), 0},
					   &(struct creation){.mode = S_IFDIR | 0700}, &created),
				 0);
		crowd->directories[i] = created.stat.st_ino;
	}
}

static void everything_at_once(void **state)
{
	void *(*const jobs[])(void *) = {read_blocks, read_blocks,  shuffle_names, shuffle_names,
					 administer,  write_blocks, write_blocks,  write_blocks};
	struct rig *rig = *state;
	struct crowd crowd = {.rig = rig};
	rig->host.manual = false;
	rig->options.cache.policy = POLICY_ADAPTIVE;
	rig->options.cache.dram = 256 * KIB;
	rig_mount(rig);
	populate(&crowd);
	pthread_t threads[COUNT_OF(jobs)];
	for (size_t i = 0; i < COUNT_OF(jobs); i++)
		assert_int_equal(pthread_create(&threads[i], NULL, jobs[i], &crowd), 0);
	for (size_t i = 0; i < COUNT_OF(jobs); i++)
		assert_int_equal(pthread_join(threads[i], NULL), 0);

	const struct counters *counters = fs_counters(rig->fs);
	print_message("%ju reads, %ju moves, %ju chores, %ju checkpoints\n", (uintmax_t)crowd.reads,
		      (uintmax_t)crowd.moves, (uintmax_t)crowd.chores,
		      (uintmax_t)counters->checkpoint_completed);
	assert_true(crowd.reads && crowd.moves && crowd.chores && counters->backing_cleaned_bytes);
	rig_kill(rig);
	rig_expect_sound(rig);
	rig_mount(rig);
	for (unsigned i = 0; i < WRITERS * BLOCKS; i++)
		check_block(&crowd, i / BLOCKS, i % BLOCKS);
	rig_unmount(rig);
	rig_expect_sound(rig);
}

struct relay {
	const struct db_snapshot *snapshot;
	atomic_bool done; /* relaxed, so that only RocksDB's own locks order the two readers */
};

static void read_files(const struct relay *relay)
{
	struct chunk chunk = {0};
	uint8_t expected[COLD_FILE_BYTES];
	for (uint64_t i = 0; i < COLD_FILES; i++) {
		noise_at(i, 0, expected, sizeof expected);
		insist(db_get_chunk(relay->snapshot, ROOT_INO + 1 + i, 0, &chunk) == 0 &&
			       chunk.inline_length == sizeof expected &&
			       memcmp(chunk.inline_bytes, expected, sizeof expected) == 0,
		       "a small file reads back");
	}
	chunk_free(&chunk);
}

static void *read_first(void *context)
{
	struct relay *relay = context;
	read_files(relay);
	atomic_store_explicit(&relay->done, true, memory_order_relaxed);
	return NULL;
}

/* Fails under ThreadSanitizer unless its suppressions cover all that fills RocksDB's cache. */
static void threads_share_inflated_table_blocks(void **state)
{
	struct rig *rig = *state;
	rig_mount(rig);
	for (unsigned i = 0; i < COLD_FILES; i++)
		rig_make(rig, (char[]){(char)('a' + i / 26), (char)('a' + i % 26), 0},
			 COLD_FILE_BYTES, i);
	rig_unmount(rig);
	rig_mount(rig);
	struct view *view = view_acquire(rig->fs->store->views);
	struct relay relay = {.snapshot = view->snapshot};
	pthread_t first;
	assert_int_equal(pthread_create(&first, NULL, read_first, &relay), 0);
	while (!atomic_load_explicit(&relay.done, memory_order_relaxed))
		sched_yield();
	read_files(&relay);
	assert_int_equal(pthread_join(first, NULL), 0);
	view_release(view);
	rig_unmount(rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {ON_BOTH_MEDIA(everything_at_once),
					   ON_FILE(threads_share_inflated_table_blocks)};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
