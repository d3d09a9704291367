/*
 * Everything that a store keeps, on disks and in NVM, as both what a program sees and what is sure
 * to survive power loss. It promises only what POSIX and the processor do: a sync covers one
 * file's bytes and not its name, and nothing else has any order.
 */
#pragma once

#include "tests/crash/sim/table.h"
#include "tests/unit/support/dice.h"

enum event_kind {
	EVENT_CREATE, /* a file, or with `host_ino` a directory */
	EVENT_LINK,
	EVENT_RENAME,
	EVENT_UNLINK,
	EVENT_SYNC_DIRECTORY,
	EVENT_WRITE,
	EVENT_RESIZE,
	EVENT_SYNC,
	EVENT_FAILED_SYNC,
	EVENT_STORE,
	EVENT_FENCE,
	EVENT_COMMIT, /* to the database in a directory; durable after an EVENT_SYNC of it */
	EVENT_END,
};

/* Its pointers are into the pool. */
struct event {
	enum event_kind kind;
	const char *path, *old_path;
	unsigned file;
	uint64_t offset, length; /* of a resize, `length` is the size */
	const uint8_t *bytes;
	const struct table *table;
	uint64_t host_ino;
	uint64_t seed; /* of a failed sync: decides which sectors were written all the same */
};

struct content {
	uint8_t *bytes;
	size_t filled, size; /* zeros lie between the two */
	const struct table *table;
};

struct file {
	struct content visible, durable;
	uint64_t host_ino; /* of a directory, whose identity a store remembers; otherwise 0 */
};

enum { MOST_FILES = 1024, MOST_NAMES = 256, MOST_UNSYNCED = 2048, NO_FILE = MOST_FILES };

struct names {
	unsigned count;
	struct name {
		const char *path;
		unsigned file;
	} items[MOST_NAMES];
};

struct disk {
	struct names visible, durable;
	unsigned file_count, unsynced_count;
	struct file files[MOST_FILES];
	struct event unsynced[MOST_UNSYNCED]; /* oldest first */
};

/* NULL gives an empty disk. */
struct disk *disk_copy(const struct disk *disk);
void disk_free(struct disk *disk);
unsigned disk_find(const struct disk *disk, const char *path);
uint64_t disk_used_bytes(const struct disk *disk);

void disk_apply(struct disk *disk, const struct event *event);
/* Keeps some of what is unsynced: by names, by 512-byte sectors, and by 8 bytes of NVM. */
void disk_lose_power(struct disk *disk, struct dice *dice);

/* host_files.c: the real files, under the harness's "root". */
void host_files_reset(void);
/* Takes a directory away, but keeps it for the crashes in which it is still there. */
void host_files_park(const char *path);
/* Makes them what `disk` shows. */
void host_files_write(const struct disk *disk);
/* Dies if they differ from it, which means that something went around the persistence layer. */
void host_files_compare(const struct disk *disk);
