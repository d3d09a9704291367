/* What every part of the simulator shares: its directory, its memory and how it fails. */
#pragma once

#include <limits.h>

#include "meta/util/base.h"

/* Makes a directory on tmpfs, which a failure leaves in place only with `keep`. */
void harness_begin(bool keep);
void harness_end(void);
/* The absolute path of something in that directory. */
const char *harness_path(char path[PATH_MAX], const char *format, ...) PRINTF_LIKE(2, 3);
/* Removes everything under a directory. */
void empty_directory(const char *path);

/* A stack of phrases that say where the run is. A failure or an abort prints them. */
void trail_push(const char *format, ...) PRINTF_LIKE(1, 2);
void trail_pop(void);
__attribute__((noreturn)) void die(const char *format, ...) PRINTF_LIKE(1, 2);
/* Dies with errno's text unless a system call worked. */
void require(bool worked, const char *what);

/* Memory that is shared freely, and freed all at once back to a mark. */
__attribute__((returns_nonnull)) void *pool_alloc(size_t size);
__attribute__((returns_nonnull)) void *pool_copy(const void *bytes, size_t size);
size_t pool_mark(void);
void pool_release(size_t mark);
