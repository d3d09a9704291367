/* The descriptors and mappings of one process: some kept for long, some made for one use. */
#pragma once

#include <stdbool.h>

enum { MAPPING_BYTES = 8 << 20 }; /* no file grows larger */

struct handle {
	const char *file;
	int flags, fd;
	bool kept;
	unsigned char *mapping;
};

/* The handle is good until put_handle. `file` must be a string that lasts. */
struct handle *get_handle(const char *file, int flags);
void put_handle(struct handle *handle);
/* Opens a long-lived handle ahead of its first use. */
void keep_handle(const char *file, int flags);
void close_handles(void);
/* Of the whole file, and shared. */
unsigned char *mapping_of(struct handle *handle);
/* Makes an empty file whose name is durable, and returns a write-only descriptor. */
int create_file(const char *file);
/* It need not exist. */
void remove_file(const char *file);
void sync_directory(const char *directory);
