#include "tools/common/paths.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int path_resolve(const char *path, char resolved[PATH_MAX], struct error *error)
{
	char head[PATH_MAX];
	size_t length = strlen(path);
	if (!length)
		return error_set(error, -EINVAL, "a path is empty");
	if (length >= sizeof head)
		return error_errno(error, -ENAMETOOLONG, "%.40s...", path);
	while (length > 1 && path[length - 1] == '/')
		length--;

	size_t known = length;
	for (;;) {
		snprintf(head, sizeof head, "%.*s", (int)known, path);
		if (realpath(known ? head : ".", resolved))
			break;
		if (errno != ENOENT || !known)
			return error_errno(error, -errno, "%s", path);
		while (known && path[known - 1] == '/')
			known--;
		while (known && path[known - 1] != '/')
			known--;
	}
	size_t used = strcmp(resolved, "/") == 0 ? 0 : strlen(resolved);
	if (known < length &&
	    (size_t)snprintf(resolved + used, PATH_MAX - used, "/%.*s", (int)(length - known),
			     path + known) >= PATH_MAX - used)
		return error_errno(error, -ENAMETOOLONG, "%.40s...", path);
	return 0;
}

bool path_within(const char *path, const char *directory)
{
	size_t length = strlen(directory);
	return strncmp(path, directory, length) == 0 &&
	       (length == 1 || !path[length] || path[length] == '/');
}
