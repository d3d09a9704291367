/* How a worker says what it is doing, and what went wrong. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

enum fault { COHERENCE, DURABILITY, LISTING, ATTRIBUTES, HANG, CALL_FAILED };

/* In memory that the supervisor shares, so that it can speak for a worker that is stuck. */
struct activity {
	unsigned worker;
	_Atomic uint64_t operations, heartbeats;
	char operation[200];
};

extern struct activity *activity;

/* Announces the next operation of this process. */
__attribute__((format(printf, 1, 2))) void announce(const char *format, ...);
void report(const struct activity *of, enum fault fault, const char *finding);
__attribute__((format(printf, 2, 3))) _Noreturn void fail(enum fault fault, const char *format,
							  ...);
/* Returns the result of a system call, unless it is negative. */
long must(long result, const char *call);
