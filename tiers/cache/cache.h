/*
 * The DRAM cache and the NVM page tier, behind one door. Both hold clean copies of the 4 KiB pages
 * of frames, keyed by frame ids that are never reused, so nothing here is ever stale. A `pages`
 * argument has a bit for each page of a frame. Every function is thread-safe.
 */
#pragma once

#include "tiers/cache/common/types.h"

struct cache;

MUST_CHECK int cache_open(const struct cache_config *config, struct cache **cache,
			  struct error *error);
/* Writes nothing: call cache_checkpoint first to come back warm. */
void cache_close(struct cache *cache);
/* Finishes the queued fills and saves the page-tier map, the pins and the tuned policy. */
void cache_checkpoint(struct cache *cache);

/*
 * Returns which of `pages` it found. Page i is copied to destinations[i], no further than the end
 * of the frame.
 */
unsigned cache_get(struct cache *cache, const struct frame_ref *frame, unsigned pages,
		   unsigned flags, uint8_t *const destinations[FRAME_PAGES]);

/* What both tiers hold when full. */
uint64_t cache_bytes(const struct cache *cache);
/* The policy decides what to keep. Fails only with CACHE_PIN: -ENOSPC if no more can be pinned. */
int cache_offer(struct cache *cache, const struct cache_offer *given);
void cache_unpin(struct cache *cache, const struct frame_ref *frame);
/* Forgets pages in both tiers, pinned or not. */
void cache_drop(struct cache *cache, const struct frame_ref *frame, unsigned pages);

struct cache_residence cache_locate(struct cache *cache, const struct frame_ref *frame);
/* Whether either tier has one page. */
bool cache_holds(struct cache *cache, const struct frame_ref *frame, unsigned page);

struct cache_status {
	struct cache_options options; /* as set */
	double dr, dw, nr, nw;	      /* in force */
	bool tuning;		      /* the adaptive policy is still searching */
	unsigned failed_devices;
};
/* Never waits for a device. */
struct cache_status cache_status(struct cache *cache);
MUST_CHECK int cache_reconfigure(struct cache *cache, const struct cache_options *options,
				 struct error *error);
/* Verifies every page-tier copy and drops the damaged ones. Returns how many it dropped. */
uint64_t cache_scrub(struct cache *cache);
