/* A thread that runs one function when it is due, and otherwise never wakes. */
#pragma once

#include <pthread.h>

#include "meta/base.h"

struct alarm {
	void (*ring)(void *context);
	void *context;
	pthread_t thread;
	bool started;
	pthread_mutex_t lock; /* changes to all below */
	pthread_cond_t changed;
	_Atomic uint64_t due; /* monotonic; UINT64_MAX: not set */
	bool stopping;
};

/* May be set at once, but rings only after alarm_start. */
void alarm_init(struct alarm *alarm, void (*ring)(void *context), void *context);
MUST_CHECK int alarm_start(struct alarm *alarm, const char *name);
/* Waits for a ring in progress. */
void alarm_stop(struct alarm *alarm);
/* Rings no later than `due`. One atomic load if it already would. */
void alarm_set(struct alarm *alarm, uint64_t due);
