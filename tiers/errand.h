/* One transfer at a time, on a thread of its own while the caller computes. For one caller. */
#pragma once

#include <semaphore.h>

#include "tiers/alarm.h"

struct errand {
	int (*run)(void *context);
	void *context;
	struct alarm thread;
	sem_t done;
	bool is_out;
	int result;
};

/* With no `thread_name`, or if no thread can be had, the caller runs each errand itself. */
void errand_init(struct errand *errand, int (*run)(void *context), void *context,
		 const char *thread_name);
void errand_destroy(struct errand *errand);
/* The last one must have been awaited. */
void errand_send(struct errand *errand);
/* Returns what `run` did, or 0 if no errand is out. */
int errand_await(struct errand *errand);
