/*
 * What the filesystem may hold. All processes share it through a mapped file that outlives a crash.
 *
 * 1. A record or a name has one writer at a time, who has claimed it. Readers claim nothing.
 * 2. A writer raises `begun` before its call, and `acknowledged` after it.
 * 3. So a reader may see any version from `acknowledged` before its call to `begun` after it.
 * 4. After a crash any version from `durable` to `begun` may be there.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

enum {
	WORKERS = 6,
	PAGE = 4096,
	RECORD = 64,
	MOST_RECORDS = 128 * PAGE / RECORD,
	RECORD_FILES = 6,
	LINES_A_WORKER = 16384,
	NAMES = 1024,
};

struct versions {
	_Atomic uint32_t durable, acknowledged, begun;
	atomic_bool claimed;
};

struct record {
	struct versions versions;
	_Atomic uint32_t last_zeroed; /* the latest version that is zeros, as version 0 is */
};

struct record_file {
	_Atomic int32_t writers;  /* counts cached writers up, or direct writers down */
	_Atomic uint32_t resizes; /* odd while the file is short */
	struct record records[MOST_RECORDS];
};

struct appender {
	_Atomic uint32_t acknowledged, begun; /* counts of lines */
	atomic_bool durable[LINES_A_WORKER];
};

struct log {
	uint32_t generation; /* how often it has been emptied */
	struct appender appenders[WORKERS];
};

struct name {
	struct versions versions;
	_Atomic uint8_t type; /* as d_type; DT_UNKNOWN when the name is absent */
	_Atomic ino_t inode;
};

struct model {
	uint32_t prepared; /* a bit for each workload whose files exist */
	bool crashed;
	struct record_file files[RECORD_FILES];
	struct log log;
	struct name names[NAMES];
};

extern struct model *model;

/* A new file is the model of an empty directory. */
void map_model(const char *path);

bool claim(struct versions *versions);
void release(struct versions *versions);
void raise_durable(struct versions *versions, uint32_t version);
/* Once no worker is left: drops the claim, and whatever the filesystem was free to lose. */
void fall_back(struct versions *versions);
