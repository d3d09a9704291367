#include "meta/util/blocking.h"

static _Thread_local void (*thread_hook)(void *context);
static _Thread_local void *thread_context;

void blocking_set_hook(void (*hook)(void *context), void *context)
{
	thread_hook = hook;
	thread_context = context;
}

void blocking_ahead(void)
{
	if (thread_hook)
		thread_hook(thread_context);
}

void blocking_lock(pthread_mutex_t *mutex)
{
	if (pthread_mutex_trylock(mutex) == 0)
		return;
	blocking_ahead();
	pthread_mutex_lock(mutex);
}
