#include "tests/sweep/workload.h"

#include <fcntl.h>
#include <string.h>

#include "tests/sweep/verdict.h"
#include "tests/unit/support/dice.h"

enum { INLINE_FILES = 6, LONGEST_INLINE = 2000, LONGEST_WRITE = 20000 };

static uint64_t create(struct fs *fs, uint64_t parent, const char *name, uint32_t mode)
{
	struct creation creation = {.mode = mode, .uid = 7, .gid = 8};
	struct attributes created;
	creation.target = S_ISLNK(mode) ? "../some/where" : NULL;
	REQUIRE(fs_create(fs, parent, name, &creation, &created) == 0);
	fs_forget(fs, created.stat.st_ino, 1);
	return created.stat.st_ino;
}

static uint64_t find(struct fs *fs, uint64_t parent, const char *name)
{
	struct attributes found;
	REQUIRE(fs_lookup(fs, parent, name, &found) == 0);
	fs_forget(fs, found.stat.st_ino, 1);
	return found.stat.st_ino;
}

/* Reads it back, since what the store then says is the reference for every case. */
static void put(struct fs *fs, uint64_t ino, uint64_t offset, size_t length, bool compressible)
{
	uint8_t bytes[LONGEST_WRITE];
	uint8_t again[LONGEST_WRITE];
	REQUIRE(length <= sizeof bytes);
	roll_bytes(&(struct dice){ino << 40 ^ offset << 16 ^ length}, bytes, length, compressible);
	REQUIRE(fs_write(fs, ino,
			 &(struct writing){.offset = offset, .bytes = bytes, .length = length}) ==
		0);
	REQUIRE(fs_read_into(fs, ino, offset, again, length) == (ssize_t)length);
	REQUIRE(memcmp(bytes, again, length) == 0);
}

static void set_xattr(struct fs *fs, uint64_t ino, size_t length)
{
	uint8_t value[PAGE_BYTES];
	roll_bytes(&(struct dice){ino + length}, value, length, false);
	REQUIRE(fs_setxattr(fs, ino, &(struct xattr){"user.note", value, length}, 0, NULL) == 0);
}

static void resize(struct fs *fs, uint64_t ino, uint64_t size)
{
	struct attributes changed;
	REQUIRE(fs_setattr(fs, ino, &(struct changing){.fields = CHANGE_SIZE, .size = size}, NULL,
			   &changed) == 0);
}

static void move(struct fs *fs, uint64_t from, const char *name, uint64_t to, const char *new_name)
{
	REQUIRE(fs_rename(fs, &(struct renaming){.from_parent = from,
						 .from_name = name,
						 .to_parent = to,
						 .to_name = new_name}) == 0);
}

static void add_files(struct fs *fs, uint64_t directory, struct dice *dice)
{
	struct attributes linked;
	for (unsigned i = 0; i < INLINE_FILES; i++) {
		char name[32];
		snprintf(name, sizeof name, "inline%u", i);
		put(fs, create(fs, directory, name, S_IFREG | 0644), 0,
		    1 + roll(dice, LONGEST_INLINE), false);
	}
	uint64_t large = create(fs, directory, "large", S_IFREG | 0600);
	uint64_t text = create(fs, directory, "text", S_IFREG | 0640);
	uint64_t sparse = create(fs, directory, "sparse", S_IFREG | 0644);
	for (uint64_t at = 0; at < CHUNK_BYTES; at += LONGEST_WRITE)
		put(fs, large, at, LONGEST_WRITE, false);
	put(fs, text, 0, LONGEST_WRITE, true);
	put(fs, sparse, CHUNK_BYTES + roll(dice, FRAME_BYTES), 5000, false);
	resize(fs, sparse, 2 * CHUNK_BYTES + 1);
	create(fs, directory, "empty", S_IFREG | 0400);
	create(fs, directory, "symlink", S_IFLNK | 0777);
	create(fs, directory, "fifo", S_IFIFO | 0600);
	uint64_t inner = create(fs, directory, "inner", S_IFDIR | 0700);
	REQUIRE(fs_link(fs, text, inner, "link", &linked) == 0);
	fs_forget(fs, text, 1);
	set_xattr(fs, text, 3000);
	set_xattr(fs, inner, 20);
}

static void change_files(struct fs *fs, uint64_t directory, struct dice *dice)
{
	uint64_t large = find(fs, directory, "large");
	put(fs, large, roll(dice, FRAME_BYTES), 6000, false);
	REQUIRE(fs_fallocate(
			fs, large,
			&(struct allocating){.mode = FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
					     .offset = 40000,
					     .length = 9000}) == 0);
	put(fs, find(fs, directory, "inline0"), 100, 5000, true);
	put(fs, find(fs, directory, "inline1"), 0, 300, false);
	resize(fs, find(fs, directory, "text"), 12345);
	REQUIRE(fs_unlink(fs, directory, "inline2") == 0);
	move(fs, directory, "inline3", directory, "inline4");
}

void workload_round(struct fs *fs, unsigned round)
{
	struct dice dice = {round};
	char name[32];
	snprintf(name, sizeof name, "round%u", round);
	add_files(fs, create(fs, ROOT_INO, name, S_IFDIR | 0755), &dice);
	if (round) {
		snprintf(name, sizeof name, "round%u", round - 1);
		change_files(fs, find(fs, ROOT_INO, name), &dice);
	}
}

void workload_logged_operation(struct fs *fs, unsigned index)
{
	uint64_t old = find(fs, ROOT_INO, "round0");
	switch (index) {
	case 0:
		create(fs, ROOT_INO, "logged", S_IFREG | 0644);
		break;
	case 1:
		put(fs, find(fs, ROOT_INO, "logged"), 0, LONGEST_WRITE, false);
		break;
	case 2:
		put(fs, find(fs, old, "large"), 30000, 5000, false);
		break;
	case 3:
		move(fs, old, "sparse", ROOT_INO, "moved");
		break;
	case 4:
		set_xattr(fs, old, 700);
		break;
	case 5:
		REQUIRE(fs_unlink(fs, old, "inline0") == 0);
		break;
	case 6:
		put(fs, find(fs, old, "inline5"), 10, 200, false);
		break;
	default:
		put(fs, find(fs, old, "empty"), 0, 9000, false);
	}
}
