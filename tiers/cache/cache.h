/*
 * The DRAM cache and the NVM page tier, behind one door. Both hold clean copies of the 4 KiB pages
 * of frames, keyed by frame ids that are never reused, so nothing here is ever stale. A `pages`
 * argument has a bit for each page of a frame. Every function is thread-safe.
 */
#pragma once

#include "meta/chunk.h"
#include "tiers/counters.h"
#include "tiers/media.h"
#include "tiers/options.h"

struct cache;
struct device_costs;

/* The part of a device that the page tier may use, its map included. Multiples of 4 KiB. */
struct cache_region {
	const struct media *media;
	uint64_t offset, length;
	uint64_t id;	/* new with each format: a map saved under another id is void */
	bool holds_log; /* so fills give way to commits */
};

struct cache_config {
	struct cache_options options;
	struct counters *counters;
	struct cache_region regions[NVM_MAX_DEVICES];
	unsigned region_count;
	bool manual; /* no threads, no clock, no entropy: fills wait for cache_checkpoint */
	const struct device_costs *simulated; /* keys only, and these in place of timings */
	/* Verifies a frame as a segment stores it and yields its raw bytes. */
	int (*decode)(void *context, const struct frame_ref *frame, const uint8_t *stored,
		      uint8_t *raw);
	void *decode_context;
};

MUST_CHECK int cache_open(const struct cache_config *config, struct cache **cache,
			  struct error *error);
/* Writes nothing: call cache_checkpoint first to come back warm. */
void cache_close(struct cache *cache);
/* Finishes the queued fills and saves the page-tier map, the pins and the tuned policy. */
void cache_checkpoint(struct cache *cache);

enum cache_flag {
	CACHE_STREAM = 1 << 0,	/* part of a long sequential read or write */
	CACHE_WRITTEN = 1 << 1, /* offered by the checkpointer, not after a miss */
	CACHE_WARM = 1 << 2,	/* asked for by name: skips admission, and may wait for the queue */
	CACHE_PIN = 1 << 3,	/* never evicted until cache_unpin or cache_drop */
	CACHE_PEEK = 1 << 4,	/* not a user's access: no counter or policy sees it */
	CACHE_FLOOD = 1 << 5,	/* the stream is, or will be, longer than cache_bytes */
};

/* A verified page in byte-addressable NVM, which stays put until cache_return. */
struct cache_loan {
	const uint8_t *bytes; /* NULL: no loan */
	uint64_t token;
};

/*
 * Returns which of `pages` it found. Page i is copied to destinations[i], no further than the end
 * of the frame, unless `loans` is given and loans[i] is set instead.
 */
unsigned cache_get(struct cache *cache, const struct frame_ref *frame, unsigned pages,
		   unsigned flags, uint8_t *const destinations[FRAME_PAGES],
		   struct cache_loan loans[FRAME_PAGES]);
void cache_return(struct cache *cache, struct cache_loan loan);

struct cache_offer {
	const struct frame_ref *frame;
	unsigned pages; /* those that were missed or written */
	unsigned flags;
	const uint8_t *raw;    /* the whole frame */
	const uint8_t *stored; /* the same as its segment holds it, header included */
	uint64_t cost_ns;      /* of fetching it from the backing tier */
};

/* What both tiers hold when full. */
uint64_t cache_bytes(const struct cache *cache);
/* The policy decides what to keep. Fails only with CACHE_PIN: -ENOSPC if no more can be pinned. */
int cache_offer(struct cache *cache, const struct cache_offer *given);
void cache_unpin(struct cache *cache, const struct frame_ref *frame);
/* Forgets pages in both tiers, pinned or not. */
void cache_drop(struct cache *cache, const struct frame_ref *frame, unsigned pages);

struct cache_residence {
	unsigned dram, nvm, pinned; /* pages */
};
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
