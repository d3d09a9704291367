#include "tiers/store/paths.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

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
