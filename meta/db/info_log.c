#include "meta/db/info_log.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "meta/util/base.h"

enum {
	HEADER_LEVEL = 5,	      /* only the lines that it writes while opening */
	LONGEST_PATH = NAME_MAX - 16, /* the log is named after the database's whole path */
};

static bool make_directory(struct info_log *log, const char *parent)
{
	struct statvfs disk;
	snprintf(log->path, sizeof log->path, "%s/nvtierfs-log.XXXXXX", parent);
	if (statvfs(parent, &disk) || (disk.f_blocks && disk.f_bavail * disk.f_frsize < MIB) ||
	    !mkdtemp(log->path))
		return false;
	log->directory = open(log->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (log->directory < 0)
		rmdir(log->path);
	return log->directory >= 0;
}

void info_log_divert(struct info_log *log, rocksdb_options_t *options, const char *path)
{
	static const char *const parents[] = {"/dev/shm", "/run", "/tmp"};
	rocksdb_options_set_info_log_level(options, HEADER_LEVEL);
	rocksdb_options_set_keep_log_file_num(options, 1);
	log->directory = -1;
	if (strlen(path) > LONGEST_PATH || access("/proc/self/fd", X_OK))
		return;
	for (size_t i = 0; i < COUNT_OF(parents); i++) {
		if (!make_directory(log, parents[i]))
			continue;
		/* RocksDB lists it now and then, when anyone may have taken its name. */
		char by_descriptor[32];
		snprintf(by_descriptor, sizeof by_descriptor, "/proc/self/fd/%d", log->directory);
		rocksdb_options_set_db_log_dir(options, by_descriptor);
		return;
	}
}

void info_log_unlink(const struct info_log *log)
{
	DIR *listing = log->directory < 0 ? NULL : opendir(log->path);
	if (!listing)
		return;
	for (const struct dirent *entry; (entry = readdir(listing));)
		unlinkat(log->directory, entry->d_name, 0);
	closedir(listing);
	rmdir(log->path);
}

void info_log_close(const struct info_log *log)
{
	if (log->directory >= 0)
		close(log->directory);
}
