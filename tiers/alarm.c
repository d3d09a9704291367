#include "tiers/alarm.h"

void alarm_init(struct alarm *alarm, void (*ring)(void *context), void *context)
{
	*alarm = (struct alarm){.ring = ring,
				.context = context,
				.lock = PTHREAD_MUTEX_INITIALIZER,
				.due = UINT64_MAX};
	pthread_condattr_t attributes;
	pthread_condattr_init(&attributes);
	pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
	pthread_cond_init(&alarm->changed, &attributes);
	pthread_condattr_destroy(&attributes);
}

static void *run(void *context)
{
	struct alarm *alarm = context;
	pthread_mutex_lock(&alarm->lock);
	while (!alarm->stopping) {
		uint64_t due = alarm->due;
		if (due == UINT64_MAX) {
			pthread_cond_wait(&alarm->changed, &alarm->lock);
		} else if (due > monotonic_ns()) {
			struct timespec until = timespec_from_ns(due);
			pthread_cond_timedwait(&alarm->changed, &alarm->lock, &until);
		} else {
			alarm->due = UINT64_MAX;
			pthread_mutex_unlock(&alarm->lock);
			alarm->ring(alarm->context);
			pthread_mutex_lock(&alarm->lock);
		}
	}
	pthread_mutex_unlock(&alarm->lock);
	return NULL;
}

int alarm_start(struct alarm *alarm, const char *name)
{
	int result = pthread_create(&alarm->thread, NULL, run, alarm);
	alarm->started = result == 0;
	if (alarm->started)
		pthread_setname_np(alarm->thread, name);
	return -result;
}

void alarm_stop(struct alarm *alarm)
{
	if (!alarm->started)
		return;
	pthread_mutex_lock(&alarm->lock);
	alarm->stopping = true;
	pthread_cond_signal(&alarm->changed);
	pthread_mutex_unlock(&alarm->lock);
	pthread_join(alarm->thread, NULL);
	alarm->started = false;
}

void alarm_set(struct alarm *alarm, uint64_t due)
{
	if (alarm->due <= due)
		return;
	pthread_mutex_lock(&alarm->lock);
	if (due < alarm->due)
		alarm->due = due;
	pthread_cond_signal(&alarm->changed);
	pthread_mutex_unlock(&alarm->lock);
}
