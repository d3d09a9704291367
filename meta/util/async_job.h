/* One transfer at a time, on a thread of its own while the caller computes. For one caller. */
#pragma once

#include <semaphore.h>

#include "meta/util/delayed_work.h"

struct async_job {
	int (*run)(void *context);
	void *context;
	struct delayed_work thread;
	sem_t done;
	bool is_pending;
	int result;
};

/* With no `thread_name`, or if no thread can be had, the caller runs each job itself. */
void async_job_init(struct async_job *job, int (*run)(void *context), void *context,
		    const char *thread_name);
void async_job_destroy(struct async_job *job);
/* The last one must have been awaited. */
void async_job_submit(struct async_job *job);
/* Returns what `run` did, or 0 if no job is pending. */
int async_job_wait(struct async_job *job);
