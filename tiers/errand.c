#include "tiers/errand.h"

#include <assert.h>

static void run_once(void *context)
{
	struct errand *errand = context;
	errand->result = errand->run(errand->context);
	sem_post(&errand->done);
}

void errand_init(struct errand *errand, int (*run)(void *context), void *context,
		 const char *thread_name)
{
	*errand = (struct errand){.run = run, .context = context};
	sem_init(&errand->done, 0, 0);
	alarm_init(&errand->thread, run_once, errand);
	if (thread_name)
		(void)!alarm_start(&errand->thread, thread_name);
}

void errand_destroy(struct errand *errand)
{
	errand_await(errand);
	alarm_stop(&errand->thread);
}

void errand_send(struct errand *errand)
{
	assert(!errand->is_out);
	errand->is_out = true;
	if (errand->thread.started)
		alarm_set(&errand->thread, 0);
	else
		run_once(errand);
}

int errand_await(struct errand *errand)
{
	if (!errand->is_out)
		return 0;
	while (sem_wait(&errand->done))
		;
	errand->is_out = false;
	return errand->result;
}
