#include "fs/fuse/syncer.h"

#include <stdlib.h>

#include "meta/util/delayed_work.h"

#define LONGEST_GATHER (150 * MICROSECOND)

enum { MOST_WAITING = WAITING_FSYNCS };

struct syncer {
	struct fs *fs;
	struct handover *handover;
	struct delayed_work work;
	pthread_mutex_t lock; /* all below */
	struct waiting_fsync waiting[MOST_WAITING];
	unsigned count;
	bool side;	   /* of the handover's two lists, the one that is filling */
	unsigned expected; /* clients that have lately been committing side by side */
	uint64_t gather_until;
};

/* Those just answered will be back in a moment, and one sync for all beats two that alternate. */
static void schedule(struct syncer *syncer)
{
	if (syncer->count)
		delayed_work_schedule(&syncer->work,
				      syncer->count >= syncer->expected ? 0 : syncer->gather_until);
}

static void sync_for_all(void *context)
{
	struct syncer *syncer = context;
	struct waiting_fsync group[MOST_WAITING];
	pthread_mutex_lock(&syncer->lock);
	unsigned count = syncer->count;
	for (unsigned i = 0; i < count; i++)
		group[i] = syncer->waiting[i];
	_Atomic uint64_t *uniques = syncer->handover->waiting_fsyncs[syncer->side];
	syncer->side = !syncer->side;
	syncer->count = 0;
	syncer->expected = UINT_MAX;
	syncer->gather_until = UINT64_MAX;
	pthread_mutex_unlock(&syncer->lock);

	uint64_t began = monotonic_ns();
	int result = count ? fs_sync(syncer->fs) : 0;
	uint64_t now = monotonic_ns();
	pthread_mutex_lock(&syncer->lock);
	syncer->expected = count + syncer->count;
	syncer->gather_until = now + MIN(now - began, LONGEST_GATHER);
	schedule(syncer);
	pthread_mutex_unlock(&syncer->lock);
	for (unsigned i = 0; i < count; i++) {
		reply_synced(group[i].request, group[i].file, group[i].handle, result);
		uniques[i] = 0;
	}
}

struct syncer *syncer_start(struct fs *fs, struct handover *handover)
{
	struct syncer *syncer = must_calloc(1, sizeof *syncer);
	syncer->fs = fs;
	syncer->handover = handover;
	pthread_mutex_init(&syncer->lock, NULL);
	delayed_work_init(&syncer->work, sync_for_all, syncer);
	if (delayed_work_start(&syncer->work, "syncer") == 0)
		return syncer;
	free(syncer);
	return NULL;
}

bool syncer_take(struct syncer *syncer, struct waiting_fsync fsync)
{
	pthread_mutex_lock(&syncer->lock);
	bool taken = syncer->count < MOST_WAITING;
	if (taken) {
		syncer->handover->waiting_fsyncs[syncer->side][syncer->count] =
			current_request.unique;
		syncer->waiting[syncer->count++] = fsync;
		schedule(syncer);
	}
	pthread_mutex_unlock(&syncer->lock);
	return taken;
}

void syncer_stop(struct syncer *syncer)
{
	if (!syncer)
		return;
	delayed_work_stop(&syncer->work);
	sync_for_all(syncer);
	free(syncer);
}
