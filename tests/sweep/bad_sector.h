/* One sector that gives EIO to the whole process, RocksDB included, until it is written again. */
#pragma once

#include "meta/util/base.h"

/* Overwrites the range, which is at most a page. It stays bad if the file is renamed. */
void bad_sector_make(const char *path, uint64_t offset, size_t length);
void bad_sector_forget(void);
/* How many reads have failed so far. */
uint64_t bad_sector_refusals(void);
/* A pread that sees through it. */
ssize_t bad_sector_bypass(int fd, void *buffer, size_t length, off_t offset);
