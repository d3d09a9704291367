/*
 * The stand-ins for tiers/s3/s3.h. An object is a file on the simulated disk, and exists once its
 * name is durable. So a kill can leave a request that arrives late, and a fault one whose answer is
 * lost.
 */
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "tests/crash/sim/harness.h"
#include "tests/crash/sim/recorder.h"
#include "tiers/io/files.h"
#include "tiers/io/persist.h"
#include "tiers/s3/s3.h"

WRAP(s3_parallelism);
WRAP(s3_get);
WRAP(s3_put);
WRAP(s3_create);
WRAP(s3_delete);
WRAP(s3_list);

static const char *folder(void)
{
	static char path[PATH_MAX];
	return harness_path(path, "root/bucket");
}

static void replace_all(char *text, char from, char to)
{
	while ((text = strchr(text, from)))
		*text = to;
}

static const char *path_of(char path[PATH_MAX], const char *name)
{
	harness_path(path, "root/bucket/%s", name);
	replace_all(path + strlen(folder()) + 1, '/', '+');
	return path;
}

static bool exists(const char *path)
{
	const struct names *durable = &recorder_disk()->durable;
	for (unsigned i = 0; i < durable->count; i++)
		if (strcmp(durable->items[i].path, path) == 0)
			return recorder_find(path) != NO_FILE;
	return false;
}

static int fault(enum call kind, struct s3_call call)
{
	return recorder_fault(kind, 0) ? error_set(call.error, -EIO, "the simulated bucket failed")
				       : 0;
}

unsigned __wrap_s3_parallelism(UNUSED const struct s3 *s3)
{
	return 1;
}

ssize_t __wrap_s3_get(UNUSED struct s3 *s3, const char *name, struct s3_range *range,
		      struct s3_call call)
{
	char path[PATH_MAX];
	if (!exists(path_of(path, name)))
		return error_set(call.error, -ENOENT, "%s is missing", name);
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	require(fd >= 0, path);
	range->object_bytes = (uint64_t)lseek(fd, 0, SEEK_END);
	ssize_t got = pread(fd, range->buffer, range->length, (off_t)range->offset);
	close(fd);
	return got;
}

enum change_kind { PUT, CREATE, DELETE };

static int carry_out(enum change_kind kind, const char *path, const void *bytes, size_t length)
{
	struct error error;
	if (access(folder(), F_OK) || !exists(folder()))
		require(directory_make(folder(), &error) == 0, folder());
	if (kind == DELETE)
		persist_unlink(path);
	if (kind == DELETE || (kind == CREATE && recorder_find(path) != NO_FILE)) {
		require(persist_sync_directory(folder()) == 0, folder());
		return kind == DELETE ? 0 : -EEXIST;
	}
	require(file_replace(folder(), strrchr(path, '/') + 1, bytes, length, &error) == 0, path);
	return 0;
}

static int change(enum change_kind kind, const char *name, const void *bytes, size_t length,
		  struct s3_call call)
{
	char path[PATH_MAX];
	int result = fault(CALL_WRITES, call);
	if (result)
		return result;
	recorder_pause_faults(true);
	result = carry_out(kind, path_of(path, name), bytes, length);
	recorder_pause_faults(false);
	int lost = fault(CALL_WRITES, call);
	return lost ? lost : result;
}

int __wrap_s3_put(UNUSED struct s3 *s3, const char *name, const void *bytes, size_t length,
		  struct s3_call call)
{
	return change(PUT, name, bytes, length, call);
}

int __wrap_s3_create(UNUSED struct s3 *s3, const char *name, const void *bytes, size_t length,
		     struct s3_call call)
{
	return change(CREATE, name, bytes, length, call);
}

int __wrap_s3_delete(UNUSED struct s3 *s3, const char *name, struct s3_call call)
{
	return change(DELETE, name, NULL, 0, call);
}

int __wrap_s3_list(UNUSED struct s3 *s3, const struct s3_listing *listing, struct s3_call call)
{
	const struct names *names = &recorder_disk()->visible;
	int result = fault(CALL_READS, call);
	for (unsigned i = 0; i < names->count && !result; i++) {
		char name[S3_NAME_BYTES];
		const char *inside = path_within(names->items[i].path, folder());
		if (!inside || strstr(inside, ".new") || !exists(names->items[i].path))
			continue;
		snprintf(name, sizeof name, "%s", inside);
		replace_all(name, '+', '/');
		if (strncmp(name, listing->folder, strlen(listing->folder)) == 0 &&
		    (!listing->after || strcmp(name, listing->after) > 0))
			listing->visit(listing->context, name);
	}
	return result;
}
