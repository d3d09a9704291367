/*
 * Every byte that must outlive the process leaves through here, and comes back through
 * persist_read or a mapping. These functions do not call one another, so tests can take the place
 * of each with the linker's --wrap: to drop, tear and reorder what was not synced, or to fail.
 */
#pragma once

#include <sys/uio.h>

#include "meta/db.h"

/* open(2), private to the owner when it creates. Returns the descriptor. */
MUST_CHECK int persist_open(const char *path, int flags);
void persist_close(int fd);
/* Reads up to `length` bytes, fewer only at the end of the file. */
MUST_CHECK ssize_t persist_read(int fd, void *buffer, size_t length, uint64_t offset);
/* Writes everything or fails. Durable after persist_sync. */
MUST_CHECK int persist_write(int fd, const struct iovec *parts, int count, uint64_t offset);
/* Extends the file to `length` with allocated zeros. Durable after persist_sync. */
MUST_CHECK int persist_allocate(int fd, uint64_t length);
int persist_truncate(int fd, uint64_t length);
MUST_CHECK int persist_sync(int fd);

/* Changes of names, creation included, are durable after persist_sync_directory. */
MUST_CHECK int persist_mkdir(const char *path);
MUST_CHECK int persist_link(const char *from, const char *to);
MUST_CHECK int persist_rename(const char *from, const char *to);
int persist_unlink(const char *path);
/* Removes a directory and the files in it. */
int persist_remove_directory(const char *path);
MUST_CHECK int persist_sync_directory(const char *path);

/* Maps a whole file or DAX device; `is_pmem` says that the kernel grants a file MAP_SYNC. */
MUST_CHECK int persist_map(const char *path, uint8_t **map, uint64_t *length, bool *is_pmem);
void persist_unmap(uint8_t *map, uint64_t length);
/* Stores into a mapping. Durable after the same thread's next persist_fence. */
void persist_store(uint8_t *to, const void *from, size_t length);
void persist_fence(void);

/* db_commit: atomic, and durable on return. */
MUST_CHECK int persist_commit(struct db *db, const struct db_batch *batch, struct error *error);
