/* Reads file data from the first tier that has it. Thread-safe. */
#pragma once

#include "tiers/backing/backing.h"
#include "tiers/backing/frame.h"
#include "tiers/log/log.h"
#include "tiers/store/common/env.h"
#include "tiers/store/common/reply.h"
#include "tiers/store/damage/damage.h"
#include "tiers/store/view/view.h"

struct fetcher;

struct fetcher_parts {
	const struct store_env *env;
	const struct log *log;
	struct cache *cache;
	struct backing *backing;
	struct decoder *decoder;
	struct damage *damage;
};

struct fetcher *fetcher_create(struct fetcher_parts parts);
void fetcher_destroy(struct fetcher *fetcher);

/* `flags` are cache flags. Holes read as zeros; anything that cannot be verified is -EIO, or
 * -EHOSTUNREACH if its bucket is away. */
MUST_CHECK int fetch_range(struct fetcher *fetcher, const struct view *view, uint64_t ino,
			   uint64_t offset, size_t length, unsigned flags, struct reply *reply);

/*
 * Bytes of one frame, through the caches but unseen by them, and never from a bucket. The caller
 * keeps its segment alive.
 */
MUST_CHECK int fetch_frame(struct fetcher *fetcher, const struct frame_ref *frame, uint32_t skip,
			   uint32_t length, uint8_t *to);
