/*
 * RocksDB goes on writing its text log after a write to it has failed, which aborts a build with
 * assertions, and its C API cannot turn that log off. So it is kept in memory, nameless and short.
 */
#pragma once

#include <rocksdb/c.h>

struct info_log {
	int directory; /* -1 if the log is with the database after all */
	char path[32];
};

/* Before the options are used on the database at `path`. */
void info_log_divert(struct info_log *log, rocksdb_options_t *options, const char *path);
/* Once RocksDB has opened it. */
void info_log_unlink(const struct info_log *log);
/* Once RocksDB has closed it. */
void info_log_close(const struct info_log *log);
