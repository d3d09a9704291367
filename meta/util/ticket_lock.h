/* A lock for long work, granted in order of arrival. */
#pragma once

#include <pthread.h>
#include <stdint.h>

struct ticket_lock {
	pthread_mutex_t lock; /* all below */
	pthread_cond_t changed;
	uint64_t next, serving;
};

#define TICKET_LOCK_INITIALIZER \
	((struct ticket_lock){.lock = PTHREAD_MUTEX_INITIALIZER, \
			      .changed = PTHREAD_COND_INITIALIZER})

void ticket_lock(struct ticket_lock *tickets);
void ticket_unlock(struct ticket_lock *tickets);
