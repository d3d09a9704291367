/* Paths, directories and the small files that are replaced whole. */
#pragma once

#include <limits.h>
#include <sys/types.h>

#include "meta/util/error.h"

MUST_CHECK int path_join(char out[PATH_MAX], const char *directory, const char *name,
			 struct error *error);
/* realpath, for a path whose last components need not exist. */
MUST_CHECK int path_resolve(char out[PATH_MAX], const char *path, struct error *error);
void path_parent(char out[PATH_MAX], const char *absolute);
/* What follows `directory` in a resolved path; NULL if it lies elsewhere. */
const char *path_within(const char *path, const char *directory);

/*
 * 0 if it is missing or holds nothing but lost+found and the draft of `own_file`. Otherwise
 * -ENOTEMPTY, with a message that begins with `role`.
 */
MUST_CHECK int directory_check_vacant(const char *path, const char *own_file, const char *role,
				      struct error *error);
/* The same, but it may also hold the names in `allowed`, as in "/one/two/". */
MUST_CHECK int directory_check_only(const char *path, const char *own_file, const char *allowed,
				    const char *role, struct error *error);
/* The same after a rename, and another for a copy. `name` is relative to `fd`, or empty. */
MUST_CHECK int directory_identity(int fd, const char *name, uint64_t *identity, dev_t *disk);
/* Makes it and its parents, durably, and private to the owner. */
MUST_CHECK int directory_make(const char *path, struct error *error);
/* Returns a descriptor that holds an exclusive lock. -EBUSY if another does. */
MUST_CHECK int directory_lock(const char *path);
/*
 * Has this process go on without the locks that it cannot get. Only for the successor of a killed
 * daemon that can run no more code, but cannot end until its mount is served. Before any threads.
 */
void locks_take_over(bool wanted);
bool locks_are_taken_over(void);

/* Returns the length, at most `capacity`. Pages that cannot be read are zeros, unless all are. */
MUST_CHECK ssize_t file_load(const char *directory, const char *name, void *bytes, size_t capacity);
/* Atomic and durable. */
MUST_CHECK int file_replace(const char *directory, const char *name, const void *bytes,
			    size_t length, struct error *error);
