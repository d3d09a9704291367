#include "tiers/io/files.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "meta/util/checksum.h"
#include "tiers/io/persist.h"

#define DRAFT_SUFFIX ".new"

int path_join(char out[PATH_MAX], const char *directory, const char *name, struct error *error)
{
	const char *separator = strcmp(directory, "/") == 0 ? "" : "/";
	if (snprintf(out, PATH_MAX, "%s%s%s", directory, separator, name) >= PATH_MAX)
		return error_errno(error, -ENAMETOOLONG, "%.200s", directory);
	return 0;
}

int path_resolve(char out[PATH_MAX], const char *path, struct error *error)
{
	char head[PATH_MAX];
	char found[PATH_MAX];
	size_t length = strlen(path);
	if (length == 0 || length >= PATH_MAX)
		return error_errno(error, length ? -ENAMETOOLONG : -ENOENT, "'%.200s'", path);
	while (length > 1 && path[length - 1] == '/')
		length--;
	memcpy(head, path, length);
	head[length] = 0;

	size_t known = length;
	while (!realpath(known ? head : ".", found)) {
		if (errno != ENOENT || known == 0)
			return error_errno(error, -errno, "cannot reach %s", path);
		char *slash = strrchr(head, '/');
		known = slash ? MAX((size_t)(slash - head), 1) : 0;
		head[known] = 0;
	}
	if (known == length) {
		memcpy(out, found, strlen(found) + 1);
		return 0;
	}
	known += strspn(path + known, "/");
	memcpy(head, path + known, length - known);
	head[length - known] = 0;
	return path_join(out, found, head, error);
}

void path_parent(char out[PATH_MAX], const char *absolute)
{
	size_t length = MAX((size_t)(strrchr(absolute, '/') - absolute), 1);
	memmove(out, absolute, length);
	out[length] = 0;
}

const char *path_within(const char *path, const char *directory)
{
	size_t length = strlen(directory);
	return strncmp(path, directory, length) == 0 && path[length] == '/' ? path + length + 1
									    : NULL;
}

static bool is_ignorable(const char *name, const char *own_file)
{
	size_t length = strlen(own_file);
	return strcmp(name, ".") == 0 || strcmp(name, "..") == 0 ||
	       strcmp(name, "lost+found") == 0 ||
	       (strncmp(name, own_file, length) == 0 && strcmp(name + length, DRAFT_SUFFIX) == 0);
}

static bool is_listed(const char *name, const char *list)
{
	char wanted[NAME_MAX + 3];
	snprintf(wanted, sizeof wanted, "/%s/", name);
	return strstr(list, wanted) != NULL;
}

int directory_check_vacant(const char *path, const char *own_file, const char *role,
			   struct error *error)
{
	return directory_check_only(path, own_file, "", role, error);
}

int directory_check_only(const char *path, const char *own_file, const char *allowed,
			 const char *role, struct error *error)
{
	DIR *directory = opendir(path);
	if (!directory)
		return errno == ENOENT ? 0 : error_errno(error, -errno, "cannot read %s", path);
	const struct dirent *entry;
	errno = 0;
	while ((entry = readdir(directory)) &&
	       (is_ignorable(entry->d_name, own_file) || is_listed(entry->d_name, allowed)))
		;
	int result = 0;
	if (entry)
		result = error_set(error, -ENOTEMPTY,
				   "%s %s holds other files, such as '%s'; name a directory that "
				   "is empty or missing",
				   role, path, entry->d_name);
	else if (errno)
		result = error_errno(error, -errno, "cannot read %s", path);
	closedir(directory);
	return result;
}

int directory_make(const char *path, struct error *error)
{
	char step[PATH_MAX];
	char parent[PATH_MAX];
	size_t length = strlen(path);
	for (size_t end = 1; end <= length; end++) {
		if (end < length && path[end] != '/')
			continue;
		memcpy(step, path, end);
		step[end] = 0;
		path_parent(parent, step);
		bool exists = access(step, F_OK) == 0;
		int result = exists ? 0 : persist_mkdir(step);
		/* The last may be left, unsynced, from an attempt that was cut short. */
		if (!result && (!exists || end == length))
			result = persist_sync_directory(parent);
		if (result && !(exists && result == -EACCES))
			return error_errno(error, result, "cannot make %s", step);
	}
	/* Some network filesystems have no modes to set. */
	(void)chmod(path, S_IRWXU);
	return 0;
}

int directory_identity(int fd, const char *name, uint64_t *identity, dev_t *disk)
{
	struct statx status;
	if (statx(fd, name, AT_EMPTY_PATH, STATX_INO | STATX_BTIME, &status))
		return -errno;
	struct statx_timestamp born =
		status.stx_mask & STATX_BTIME ? status.stx_btime : (struct statx_timestamp){0};
	*disk = makedev(status.stx_dev_major, status.stx_dev_minor);
	*identity = checksum_pair(status.stx_ino, (uint64_t)born.tv_sec * SECOND + born.tv_nsec);
	return 0;
}

static bool takes_over;

void locks_take_over(bool wanted)
{
	takes_over = wanted;
}

bool locks_are_taken_over(void)
{
	return takes_over;
}

int directory_lock(const char *path)
{
	int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd < 0)
		return -errno;
	/* Where directories cannot be locked, the locks on the NVM and the database remain. */
	if (flock(fd, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK || takes_over)
		return fd;
	close(fd);
	return -EBUSY;
}

static ssize_t load_readable_pages(int fd, uint8_t *bytes, size_t capacity, ssize_t failure)
{
	size_t length = 0;
	memset(bytes, 0, capacity);
	for (size_t at = 0; at < capacity; at += PAGE_BYTES) {
		ssize_t got = persist_read(fd, bytes + at, MIN(PAGE_BYTES, capacity - at), at);
		if (got > 0)
			length = at + (size_t)got;
	}
	return length ? (ssize_t)length : failure;
}

ssize_t file_load(const char *directory, const char *name, void *bytes, size_t capacity)
{
	char path[PATH_MAX];
	struct error ignored;
	int fd = path_join(path, directory, name, &ignored);
	if (!fd)
		fd = persist_open(path, O_RDONLY | O_NONBLOCK);
	if (fd < 0)
		return fd;
	ssize_t length = persist_read(fd, bytes, capacity, 0);
	if (length == -EIO)
		length = load_readable_pages(fd, bytes, capacity, length);
	persist_close(fd);
	return length;
}

int file_replace(const char *directory, const char *name, const void *bytes, size_t length,
		 struct error *error)
{
	char path[PATH_MAX];
	char draft[PATH_MAX + sizeof DRAFT_SUFFIX];
	int result = path_join(path, directory, name, error);
	if (result)
		return result;
	snprintf(draft, sizeof draft, "%s" DRAFT_SUFFIX, path);
	persist_unlink(draft);
	int fd = persist_open(draft, O_WRONLY | O_CREAT);
	result = fd < 0 ? fd : persist_write(fd, &(struct iovec){(void *)bytes, length}, 1, 0);
	if (!result)
		result = persist_sync(fd);
	if (fd >= 0)
		persist_close(fd);
	if (!result)
		result = persist_rename(draft, path);
	if (!result)
		result = persist_sync_directory(directory);
	return result ? error_errno(error, result, "cannot write %s", path) : 0;
}
