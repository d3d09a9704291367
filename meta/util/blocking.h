/* Lets whoever runs a thread learn that it is about to wait for a device or for log space. */
#pragma once

#include <pthread.h>

/* For the calling thread; NULL for none. */
void blocking_set_hook(void (*hook)(void *context), void *context);
void blocking_ahead(void);
/* For a mutex whose holder may be waiting for one of those. */
void blocking_lock(pthread_mutex_t *mutex);
