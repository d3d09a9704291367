/* Copies, in memory, of all the files under the working directory. */
#pragma once

#include "meta/util/array.h"

#define STORE "store"
#define DATABASE STORE "/meta"

enum part {
	PART_SUPERBLOCK,
	PART_LABEL,
	PART_LOG,
	PART_SEGMENT,
	PART_BASE,
	PART_CHANGES,
	PART_TABLE,
	PART_WAL,
	PART_MANIFEST,
	PART_DATABASE_OTHER,
	PART_OTHER,
	PART_DIRECTORY,
};

struct file {
	char path[128];
	enum part part;
	uint8_t *bytes;
	size_t length;
};

/* Directories first, then by kind, in an order that is the same in every run. */
struct files {
	ARRAY_OF(struct file);
};

bool part_is_database(enum part part);

struct files files_load(void);
void files_free(struct files *files);
size_t files_count(const struct files *files, enum part part);
/* Of the names and bytes that are there now. */
uint64_t files_digest(void);

void file_save(const char *path, const uint8_t *bytes, size_t length);
/* Those whose paths start with `prefix`. */
void files_save(const struct files *files, const char *prefix);
/* Empties a directory. STORE itself stays, since a store knows it by its inode. */
void files_clear(const char *directory);
