/*
 * A store is its jobs, lowest first; each calls only those before it. The files beside this one
 * put them together and pass requests on.
 *
 * Locks, outermost first: the caller's inode locks, the promise lock, the queue for reclaim, the
 * work lock, the journal's gate, then any one of the others.
 */
#pragma once

#include "tiers/store/reclaim/reclaim.h"
#include "tiers/store/store.h"

struct store {
	struct store_env env;
	struct counters counters;
	struct ticket_lock work_lock;
	pthread_mutex_t promise_lock;
	atomic_bool is_closing;
	struct trace *trace;

	struct home home;
	struct backing *backing;
	struct reserve *reserve;
	struct database *database;
	struct history *history;
	struct damage *damage;
	struct views *views;
	struct journal *journal;
	struct space *space;

	/* These are made only once the store has been accepted. */
	struct decoder *decoder;
	struct cache *cache;
	struct fetcher *fetcher;
	struct committer *committer;
	struct gc *gc;
	struct upkeep *upkeep;
	struct checkpointer *checkpointer;
	struct background *background;
	struct reclaim *reclaim;
};
