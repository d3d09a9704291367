#include "fs/ops/dense_runs.h"

#include <pthread.h>
#include <stdatomic.h>

#include "meta/format.h"

#define SHORTEST_RUN MIB

enum { MOST_RUNS = 64 };

struct dense_runs {
	pthread_mutex_t lock;
	struct range items[MOST_RUNS]; /* in no order; those not in use are empty */
};

struct range dense_runs_next(struct dense_runs *_Atomic *runs, uint64_t offset)
{
	struct range next = {UINT64_MAX, UINT64_MAX};
	struct dense_runs *known = *runs;
	if (!known)
		return next;
	pthread_mutex_lock(&known->lock);
	for (const struct range *run = known->items; run < known->items + MOST_RUNS; run++)
		if (run->end > offset && run->start < next.start)
			next = *run;
	pthread_mutex_unlock(&known->lock);
	return next;
}

static uint64_t length_of(struct range run)
{
	return saturating_sub(run.end, run.start);
}

static void keep_if_longer(struct dense_runs *known, struct range run)
{
	struct range *shortest = known->items;
	for (struct range *other = known->items; other < known->items + MOST_RUNS; other++)
		if (length_of(*other) < length_of(*shortest))
			shortest = other;
	if (length_of(run) > length_of(*shortest))
		*shortest = run;
}

static struct dense_runs *create_once(struct dense_runs *_Atomic *runs)
{
	struct dense_runs *known = *runs;
	if (known)
		return known;
	struct dense_runs *fresh = must_calloc(1, sizeof *fresh);
	pthread_mutex_init(&fresh->lock, NULL);
	if (atomic_compare_exchange_strong(runs, &known, fresh))
		return fresh;
	free(fresh);
	return known;
}

void dense_runs_add(struct dense_runs *_Atomic *runs, struct range run)
{
	if (length_of(run) < SHORTEST_RUN)
		return;
	run = (struct range){align_down(run.start, PAGE_BYTES), align_down(run.end, PAGE_BYTES)};
	struct dense_runs *known = create_once(runs);
	pthread_mutex_lock(&known->lock);
	for (struct range *other = known->items; other < known->items + MOST_RUNS; other++) {
		if (!other->end || other->end < run.start || other->start > run.end)
			continue;
		run = (struct range){MIN(run.start, other->start), MAX(run.end, other->end)};
		*other = (struct range){0};
	}
	keep_if_longer(known, run);
	pthread_mutex_unlock(&known->lock);
}

void dense_runs_cut(struct dense_runs *_Atomic *runs, struct range hole)
{
	struct dense_runs *known = *runs;
	if (!known)
		return;
	hole = (struct range){align_down(hole.start, PAGE_BYTES), align_up(hole.end, PAGE_BYTES)};
	pthread_mutex_lock(&known->lock);
	for (struct range *run = known->items; run < known->items + MOST_RUNS; run++) {
		struct range old = *run;
		if (old.end <= hole.start || old.start >= hole.end)
			continue;
		*run = (struct range){0};
		keep_if_longer(known, (struct range){old.start, hole.start});
		keep_if_longer(known, (struct range){hole.end, old.end});
	}
	pthread_mutex_unlock(&known->lock);
}
