/*
 * A store knows its directory by inode number and birth time, so directories are never made again:
 * those that a disk lacks wait under "parked".
 */
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/crash/sim/database.h"
#include "tests/crash/sim/disk.h"
#include "tests/crash/sim/harness.h"

void host_files_reset(void)
{
	char path[PATH_MAX];
	empty_directory(harness_path(path, "."));
	require(mkdir(harness_path(path, "root"), 0700) == 0, path);
	require(mkdir(harness_path(path, "parked"), 0700) == 0, path);
}

static const char *parking_place(char path[PATH_MAX], uint64_t host_ino)
{
	return harness_path(path, "parked/%ju", (uintmax_t)host_ino);
}

static int put_away(const char *path, const struct stat *status, int type, struct FTW *walk)
{
	char parked[PATH_MAX];
	if (walk->level == 0)
		return 0;
	return type == FTW_DP ? rename(path, parking_place(parked, status->st_ino)) : unlink(path);
}

void host_files_park(const char *path)
{
	char parked[PATH_MAX];
	struct stat status;
	empty_directory(path);
	require(stat(path, &status) == 0 && rename(path, parking_place(parked, status.st_ino)) == 0,
		path);
}

static void write_file(const char *path, const struct file *file)
{
	const struct content *content = &file->visible;
	if (file->host_ino) {
		char parked[PATH_MAX];
		require(rename(parking_place(parked, file->host_ino), path) == 0, path);
		if (content->table)
			database_write(path, content->table);
		return;
	}
	int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
	require(fd >= 0 && write(fd, content->bytes, content->filled) == (ssize_t)content->filled &&
			ftruncate(fd, (off_t)content->size) == 0,
		path);
	close(fd);
}

static int compare_paths(const void *a, const void *b)
{
	return strcmp(((const struct name *)a)->path, ((const struct name *)b)->path);
}

void host_files_write(const struct disk *disk)
{
	char root[PATH_MAX];
	require(nftw(harness_path(root, "root"), put_away, 16, FTW_DEPTH | FTW_PHYS) == 0, root);
	struct names parents_first = disk->visible;
	qsort(parents_first.items, parents_first.count, sizeof(struct name), compare_paths);
	for (unsigned i = 0; i < parents_first.count; i++)
		write_file(parents_first.items[i].path, &disk->files[parents_first.items[i].file]);
}

static bool holds(const char *path, const struct content *content)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	require(fd >= 0, path);
	uint8_t *bytes = must_realloc(NULL, content->size + 1);
	bool same = read(fd, bytes, content->size + 1) == (ssize_t)content->size &&
		    (!content->filled || memcmp(bytes, content->bytes, content->filled) == 0);
	for (size_t at = content->filled; at < content->size && same; at++)
		same = bytes[at] == 0;
	free(bytes);
	close(fd);
	return same;
}

void host_files_compare(const struct disk *disk)
{
	for (unsigned i = 0; i < disk->visible.count; i++) {
		const struct name *name = &disk->visible.items[i];
		const struct file *file = &disk->files[name->file];
		if (!file->host_ino && !holds(name->path, &file->visible))
			die("%s was changed behind the persistence layer", name->path);
	}
}
