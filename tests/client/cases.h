/* The cases run under nvtier-run, so libc's calls are a client's and raw ones are an outsider's. */
#pragma once

#include <errno.h>
#include <fcntl.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cmocka.h>

enum { PAGE = 4096 };

int run_calls(void);
int run_coherence(void);
int run_wire(void);

bool is_on_nvtierfs(void);
/* A counter of the group "client". */
long counter(const char *name);
/* Holds only on nvtierfs: the counter has risen by this much since `before`. */
#define assert_rise(name, before, by) \
	assert_true(!is_on_nvtierfs() || counter(name) - (before) >= (by))

/* A new, empty file. */
int make_file(const char *name, int flags);
/* As an outsider reads it, into a string that lasts until the next call. */
const char *contents(const char *name);
long size_of(int fd);
void await_success(pid_t child);
/* Runs it on an idle machine, and then on a busy one. It is to go on while is_racing. */
void race(void (*run)(void));
bool is_racing(void);

#define outside_pwrite(...) syscall(SYS_pwrite64, __VA_ARGS__)
#define outside_pread(...) syscall(SYS_pread64, __VA_ARGS__)
#define outside_write(...) syscall(SYS_write, __VA_ARGS__)
#define assert_fails(call, code) \
	do { \
		assert_int_equal((call), -1); \
		assert_int_equal(errno, (code)); \
	} while (0)
