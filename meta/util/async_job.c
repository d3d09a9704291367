#include "meta/util/async_job.h"

#include <assert.h>

static void run_once(void *context)
{
	struct async_job *job = context;
	job->result = job->run(job->context);
	sem_post(&job->done);
}

void async_job_init(struct async_job *job, int (*run)(void *context), void *context,
		    const char *thread_name)
{
	*job = (struct async_job){.run = run, .context = context};
	sem_init(&job->done, 0, 0);
	delayed_work_init(&job->thread, run_once, job);
	if (thread_name)
		(void)!delayed_work_start(&job->thread, thread_name);
}

void async_job_destroy(struct async_job *job)
{
	async_job_wait(job);
	delayed_work_stop(&job->thread);
}

void async_job_submit(struct async_job *job)
{
	assert(!job->is_pending);
	job->is_pending = true;
	if (job->thread.started)
		delayed_work_schedule(&job->thread, 0);
	else
		run_once(job);
}

int async_job_wait(struct async_job *job)
{
	if (!job->is_pending)
		return 0;
	while (sem_wait(&job->done))
		;
	job->is_pending = false;
	return job->result;
}
