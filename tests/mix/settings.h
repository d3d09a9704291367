/* What the command line asks for. It is fixed before the workers are forked. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

/* What must survive a crash as soon as it has returned, without being synced. */
enum promise { PROMISE_WRITES, PROMISE_ZEROING, PROMISE_NAMES, PROMISES };

struct settings {
	uint64_t seed;
	uint32_t milliseconds, patience_seconds;
	uint32_t workloads, paths, ways, promises; /* a bit for each row of its table */
	bool crashes, restarts, reads_are_cached;
	pid_t daemon; /* frozen at the moment of the crash; 0 if there is none */
};

extern struct settings settings;

static inline bool has(uint32_t set, unsigned member)
{
	return set >> member & 1;
}
