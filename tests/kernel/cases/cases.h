/*
 * What the kernel's caches and queues make of a mount. Each test starts as root in an empty
 * directory. Those that need no daemon pass on ext4 too.
 */
#pragma once

#include "tests/mount/posix/posix.h"

int test_mappings(void), test_following(void), test_overlapping_listings(void),
	test_attributes(void), test_storms(void), test_stopping(void), test_losses(void),
	test_uncached(void), test_syncfs(void);

/* How long to wait for what must happen. It tells a hang from a slow machine. */
#define PATIENCE (15 * SECOND)

/* rig.c: the mount, through the functions of the script that runs this program. */

/* Runs a bash command, which must succeed. It shares no mapping, so it sends no dirty page. */
void shell(const char *format, ...) PRINTF_LIKE(1, 2);
/* A value from nvtier-stat, such as "log.records". */
uint64_t counter(const char *name);
pid_t daemon_id(void);
/* Whether the process ends within PATIENCE. It need not be a child. */
bool ends(pid_t process);
/* Fails whatever waits for the daemon, which may be dead or hung, and mounts the store again. */
void abort_and_remount(void);

/* race.c: processes that run beside a test. Those left when it ends are killed. */

/* Two tests: one as the machine is, and one with every core kept busy. */
#define RACE(test) \
	CASE(test), \
	{ \
#test "_when_busy", test, enter_busy_test, leave_test, NULL \
	}
int enter_busy_test(void **state);

void set_race_duration(uint64_t duration_ns);
void start_race_clock(void);
bool race_goes_on(void);
uint64_t now_ns(void);

/* Calls step in a new process, again and again, until it is stopped or step returns false. */
struct rival *start_rival(bool (*step)(void *context), void *context);
/* Returns once the rival has finished the step that it is in. */
void await_step(struct rival *rival);
/* Lets it finish its step. Returns whether it did so within PATIENCE and no step had failed. */
bool stop_rival(struct rival *rival);
void kill_rivals(void);

/* files.c */

/* Shared and writable. It holds the file open by itself, until unmap_files or the test's end. */
unsigned char *map_file(const char *path, size_t length);
void unmap_files(void);
/* Fills it with bytes that do not compress. */
void make_noise_file(const char *path, size_t length);
