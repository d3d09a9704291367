/* A thread that runs one function when it is due, and otherwise never wakes. */
#pragma once

#include <pthread.h>

#include "meta/util/base.h"

struct delayed_work {
	void (*run)(void *context);
	void *context;
	pthread_t thread;
	bool started;
	pthread_mutex_t lock; /* changes to all below */
	pthread_cond_t changed;
	_Atomic uint64_t due; /* monotonic; UINT64_MAX: not set */
	bool stopping;
};

/* May be scheduled at once, but runs only after delayed_work_start. */
void delayed_work_init(struct delayed_work *work, void (*run)(void *context), void *context);
MUST_CHECK int delayed_work_start(struct delayed_work *work, const char *name);
/* Waits for a run in progress. */
void delayed_work_stop(struct delayed_work *work);
/* Runs no later than `due`. One atomic load if it already would. */
void delayed_work_schedule(struct delayed_work *work, uint64_t due);
