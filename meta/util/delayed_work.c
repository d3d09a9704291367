#include "meta/util/delayed_work.h"

void delayed_work_init(struct delayed_work *work, void (*run)(void *context), void *context)
{
	*work = (struct delayed_work){.run = run,
				      .context = context,
				      .lock = PTHREAD_MUTEX_INITIALIZER,
				      .due = UINT64_MAX};
	pthread_condattr_t attributes;
	pthread_condattr_init(&attributes);
	pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
	pthread_cond_init(&work->changed, &attributes);
	pthread_condattr_destroy(&attributes);
}

static void *serve(void *context)
{
	struct delayed_work *work = context;
	pthread_mutex_lock(&work->lock);
	while (!work->stopping) {
		uint64_t due = work->due;
		if (due == UINT64_MAX) {
			pthread_cond_wait(&work->changed, &work->lock);
		} else if (due > monotonic_ns()) {
			struct timespec until = timespec_from_ns(due);
			pthread_cond_timedwait(&work->changed, &work->lock, &until);
		} else {
			work->due = UINT64_MAX;
			pthread_mutex_unlock(&work->lock);
			work->run(work->context);
			pthread_mutex_lock(&work->lock);
		}
	}
	pthread_mutex_unlock(&work->lock);
	return NULL;
}

int delayed_work_start(struct delayed_work *work, const char *name)
{
	int result = pthread_create(&work->thread, NULL, serve, work);
	work->started = result == 0;
	if (work->started)
		pthread_setname_np(work->thread, name);
	return -result;
}

void delayed_work_stop(struct delayed_work *work)
{
	if (!work->started)
		return;
	pthread_mutex_lock(&work->lock);
	work->stopping = true;
	pthread_cond_signal(&work->changed);
	pthread_mutex_unlock(&work->lock);
	pthread_join(work->thread, NULL);
	work->started = false;
}

void delayed_work_schedule(struct delayed_work *work, uint64_t due)
{
	if (work->due <= due)
		return;
	pthread_mutex_lock(&work->lock);
	if (due < work->due)
		work->due = due;
	pthread_cond_signal(&work->changed);
	pthread_mutex_unlock(&work->lock);
}
