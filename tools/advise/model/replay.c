#include "tools/advise/model/replay.h"

#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

#include "meta/format.h"
#include "tools/common/meter.h"

enum { MAX_THREADS = 8 };

struct batch {
	const struct setup *setup;
	const struct sample *sample;
	struct hierarchy *hierarchies;
	size_t count;
	atomic_size_t next;
};

/*
 * A sample has too many or too few reads mostly by the luck of a few very hot blocks. Those hit in
 * the fastest tier, so that tier takes up the difference.
 */
static void scale_up(struct simulator_result *counts, const struct sample *sample)
{
	uint64_t rate = sample->rate, reads = sample->totals.reads;
	bool has_hits = counts->dram_hits || counts->nvm_hits;
	counts->misses = has_hits ? MIN(counts->misses * rate, reads) : reads;
	uint64_t hits = reads - counts->misses;
	counts->nvm_hits = counts->dram_hits ? MIN(counts->nvm_hits * rate, hits) : hits;
	counts->dram_hits = hits - counts->nvm_hits;
	counts->reads = reads;
	counts->writes = sample->totals.writes;
	counts->dram_writes *= rate;
	counts->nvm_writes *= rate;
}

static bool replay_next(struct batch *batch)
{
	size_t index = batch->next++;
	if (index >= batch->count)
		return false;
	const struct sample *sample = batch->sample;
	struct hierarchy *hierarchy = &batch->hierarchies[index];
	struct simulator *simulator = hierarchy_simulator(batch->setup, hierarchy, sample->rate);
	for (size_t i = 0; i < sample->count; i++)
		simulator_access(simulator, sample->accesses[i].block,
				 sample->accesses[i].is_write);
	hierarchy->counts = simulator_result(simulator);
	simulator_destroy(simulator);
	scale_up(&hierarchy->counts, sample);
	return true;
}

static void *replay_rest(void *batch)
{
	while (replay_next(batch))
		;
	return NULL;
}

void replay_all(const struct setup *setup, const struct sample *sample,
		struct hierarchy *hierarchies, size_t count)
{
	struct batch batch = {setup, sample, hierarchies, count, 0};
	pthread_t threads[MAX_THREADS];
	long started = 0, cores = MIN(sysconf(_SC_NPROCESSORS_ONLN), MAX_THREADS);
	while (started + 1 < cores && !pthread_create(&threads[started], NULL, replay_rest, &batch))
		started++;
	struct meter meter = meter_start("replaying");
	uint64_t bytes_each = sample->count * PAGE_BYTES;
	while (replay_next(&batch))
		meter_step(&meter, MIN(batch.next, count) * bytes_each, count * bytes_each);
	while (started)
		pthread_join(threads[--started], NULL);
	meter_clear(&meter);
}
