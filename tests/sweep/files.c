#include "tests/sweep/files.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <ftw.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "meta/util/checksum.h"
#include "tests/sweep/bad_sector.h"
#include "tests/sweep/verdict.h"

enum { OPEN_DIRECTORIES = 8 };

static struct files loading; /* nftw passes no context */

bool part_is_database(enum part part)
{
	return part >= PART_TABLE && part <= PART_DATABASE_OTHER;
}

static enum part part_of(const char *path)
{
	static const char *const patterns[PART_OTHER] = {
		[PART_SUPERBLOCK] = "*/superblock",
		[PART_LABEL] = "*/label",
		[PART_LOG] = "*/nvm",
		[PART_SEGMENT] = "*.seg",
		[PART_BASE] = "*.base",
		[PART_CHANGES] = "*.changes",
		[PART_TABLE] = "*.sst",
		[PART_WAL] = "*.log",
		[PART_MANIFEST] = "*/MANIFEST-*",
		[PART_DATABASE_OTHER] = "*/meta/*",
	};
	enum part part = 0;
	while (part < PART_OTHER && fnmatch(patterns[part], path, 0))
		part++;
	return part;
}

static int load_one(const char *path, const struct stat *status, int type, struct FTW *walk)
{
	struct file file = {.part = PART_DIRECTORY};
	if (!walk->level)
		return 0;
	snprintf(file.path, sizeof file.path, "%s", path + strlen("./"));
	if (type == FTW_F) {
		int fd = open(path, O_RDONLY | O_CLOEXEC);
		file.part = part_of(path);
		file.length = (size_t)status->st_size;
		file.bytes = must_realloc(NULL, file.length + 1);
		REQUIRE(bad_sector_bypass(fd, file.bytes, file.length, 0) == status->st_size);
		close(fd);
	}
	array_add(&loading, file);
	return 0;
}

static int compare_files(const void *a, const void *b)
{
	const struct file *first = a;
	const struct file *second = b;
	if (first->part != second->part)
		return first->part < second->part ? 1 : -1;
	/* RocksDB's threads number these differently from run to run. */
	if ((first->part == PART_TABLE || first->part == PART_WAL) &&
	    first->length != second->length)
		return first->length < second->length ? 1 : -1;
	return strcmp(first->path, second->path);
}

struct files files_load(void)
{
	loading = (struct files){0};
	REQUIRE(nftw(".", load_one, OPEN_DIRECTORIES, FTW_PHYS) == 0);
	array_sort(&loading, compare_files);
	return loading;
}

void files_free(struct files *files)
{
	for (size_t i = 0; i < files->count; i++)
		free(files->items[i].bytes);
	array_free(files);
}

size_t files_count(const struct files *files, enum part part)
{
	size_t count = 0;
	for (size_t i = 0; i < files->count; i++)
		count += files->items[i].part == part;
	return count;
}

uint64_t files_digest(void)
{
	struct files files = files_load();
	uint64_t digest = 0;
	for (size_t i = 0; i < files.count; i++) {
		const struct file *file = &files.items[i];
		digest = checksum(file->path, strlen(file->path), digest);
		digest = checksum(file->bytes, file->length, digest);
	}
	files_free(&files);
	return digest;
}

void file_save(const char *path, const uint8_t *bytes, size_t length)
{
	int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
	REQUIRE(fd >= 0 && write(fd, bytes, length) == (ssize_t)length);
	close(fd);
}

void files_save(const struct files *files, const char *prefix)
{
	for (size_t i = 0; i < files->count; i++) {
		const struct file *file = &files->items[i];
		if (strncmp(file->path, prefix, strlen(prefix)) != 0)
			continue;
		if (file->part == PART_DIRECTORY)
			REQUIRE(mkdir(file->path, 0700) == 0 || errno == EEXIST);
		else
			file_save(file->path, file->bytes, file->length);
	}
}

static int remove_one(const char *path, UNUSED const struct stat *status, UNUSED int type,
		      struct FTW *walk)
{
	return walk->level && strcmp(path, "./" STORE) != 0 ? remove(path) : 0;
}

void files_clear(const char *directory)
{
	REQUIRE(nftw(directory, remove_one, OPEN_DIRECTORIES, FTW_DEPTH | FTW_PHYS) == 0);
}
