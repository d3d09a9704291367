#include "tests/crash/sim/harness.h"

#include <assert.h>
#include <errno.h>
#include <ftw.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char directory[64];
static bool keep_on_failure;

static char trail[16][256];
static unsigned trail_depth;

static void **pool;
static size_t pool_count, pool_capacity;

static int remove_below(const char *path, UNUSED const struct stat *status, UNUSED int type,
			struct FTW *walk)
{
	return walk->level ? remove(path) : 0;
}

void empty_directory(const char *path)
{
	if (nftw(path, remove_below, 16, FTW_DEPTH | FTW_PHYS))
		perror(path);
}

static void leave_after_failure(void)
{
	for (unsigned i = 0; i < trail_depth; i++)
		fprintf(stderr, "  %s\n", trail[i]);
	if (keep_on_failure)
		fprintf(stderr, "  the files are in %s\n", directory);
	else
		harness_end();
	_exit(1);
}

static void on_fatal_signal(int number)
{
	fprintf(stderr, "FAILED: %s\n", strsignal(number));
	leave_after_failure();
}

void harness_begin(bool keep)
{
	snprintf(directory, sizeof directory, "%s/nvtierfs-crash.XXXXXX",
		 access("/dev/shm", W_OK) == 0 ? "/dev/shm" : "/tmp");
	require(mkdtemp(directory) != NULL, directory);
	keep_on_failure = keep;
	struct sigaction action = {.sa_handler = on_fatal_signal};
	sigaction(SIGABRT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
}

void harness_end(void)
{
	empty_directory(directory);
	rmdir(directory);
}

const char *harness_path(char path[PATH_MAX], const char *format, ...)
{
	size_t length = (size_t)snprintf(path, PATH_MAX, "%s/", directory);
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(path + length, PATH_MAX - length, format, arguments);
	va_end(arguments);
	return path;
}

void trail_push(const char *format, ...)
{
	assert(trail_depth < COUNT_OF(trail));
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(trail[trail_depth++], sizeof trail[0], format, arguments);
	va_end(arguments);
}

void trail_pop(void)
{
	trail_depth--;
}

void die(const char *format, ...)
{
	va_list arguments;
	va_start(arguments, format);
	fputs("FAILED: ", stderr);
	vfprintf(stderr, format, arguments);
	fputc('\n', stderr);
	va_end(arguments);
	leave_after_failure();
	abort();
}

void require(bool worked, const char *what)
{
	if (!worked)
		die("%s: %s", what, strerror(errno));
}

void *pool_alloc(size_t size)
{
	if (pool_count == pool_capacity) {
		pool_capacity = MAX(1024, 2 * pool_capacity);
		pool = must_realloc(pool, pool_capacity * sizeof *pool);
	}
	return pool[pool_count++] = must_realloc(NULL, size);
}

void *pool_copy(const void *bytes, size_t size)
{
	void *copy = pool_alloc(size);
	return size ? memcpy(copy, bytes, size) : copy;
}

size_t pool_mark(void)
{
	return pool_count;
}

void pool_release(size_t mark)
{
	while (pool_count > mark)
		free(pool[--pool_count]);
}
