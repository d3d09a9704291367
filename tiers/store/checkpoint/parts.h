/* What a checkpoint works with. */
#pragma once

#include "tiers/store/commit/committer.h"
#include "tiers/store/read/read.h"

struct checkpointer_parts {
	const struct store_env *env;
	struct cache *cache;
	struct reserve *reserve;
	struct space *space;
	struct views *views;
	struct journal *journal;
	struct fetcher *fetcher;
	struct committer *committer;
};
