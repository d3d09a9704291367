/* The paths by which bytes reach a file, and the ways of asking for their durability. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include "tests/mix/handles.h"

enum { DEPTH = 32, SECTOR = 512 };

enum way { UNSYNCED, BY_FSYNC, BY_FDATASYNC, BY_MSYNC, BY_O_SYNC, BY_O_DSYNC, BY_RWF_DSYNC, WAYS };

enum trait {
	DIRECT = 1 << 0, /* opened O_DIRECT, so it moves whole sectors */
	MAPPED = 1 << 1,
	APPENDS = 1 << 2,     /* works with O_APPEND */
	TAKES_FLAGS = 1 << 3, /* has a place for RWF_DSYNC */
};

struct extent {
	off_t offset;
	size_t length, moved;
	unsigned char *bytes;
};

struct transfer {
	const char *file;
	const struct path *path;
	enum way way;
	bool writes, appends;
	size_t count;
	struct extent extents[DEPTH];
	struct handle *handle; /* while it is performed */
};

/* A path has either move_one, which returns the bytes moved, or move_all, which sets `moved`. */
struct path {
	const char *name;
	unsigned traits;
	size_t (*move_one)(const struct transfer *transfer, const struct extent *extent);
	void (*move_all)(struct transfer *transfer);
	bool (*is_available)(void); /* NULL if it always is */
};

extern const struct path paths[];
extern const unsigned path_count;
extern const char *const way_names[WAYS];

/* A selected path with all the `wanted` traits and no `unwanted` one, or NULL. */
const struct path *choose_path(unsigned wanted, unsigned unwanted);
/* Mostly UNSYNCED, unless `durably`. */
enum way choose_way(const struct path *path, bool durably);
/* A write moves everything or fails the run. A read may be short. */
void perform(struct transfer *transfer);
bool is_durable_on_return(const struct transfer *transfer);
/* BY_FSYNC and BY_FDATASYNC are not part of `perform`: they cover other writers' bytes too. */
bool syncs_whole_file(enum way way);
void sync_file(const char *file, enum way way);
