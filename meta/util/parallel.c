#include "meta/util/parallel.h"

#include <pthread.h>
#include <stdatomic.h>

enum { MOST_THREADS = 64 };

struct progress_of_job {
	struct parallel_job job;
	atomic_size_t next;
	atomic_int result;
	struct error *error;
};

static void *work(void *context)
{
	struct progress_of_job *shared = context;
	for (size_t index; !shared->result && (index = shared->next++) < shared->job.count;) {
		struct error error;
		error.text[0] = 0;
		int result = shared->job.run(shared->job.context, index, &error);
		if (result && atomic_compare_exchange_strong(&shared->result, &(int){0}, result))
			*shared->error = error;
	}
	return NULL;
}

int parallel_run(struct parallel_job job, struct error *error)
{
	struct progress_of_job shared = {.job = job, .error = error};
	pthread_t threads[MOST_THREADS];
	size_t started = 0;
	while (started + 1 < MIN(MIN(job.threads, job.count), MOST_THREADS) &&
	       pthread_create(&threads[started], NULL, work, &shared) == 0)
		started++;
	work(&shared);
	while (started)
		pthread_join(threads[--started], NULL);
	return shared.result;
}
