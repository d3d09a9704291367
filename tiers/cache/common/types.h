/* What passes between the cache, its tiers and its users. */
#pragma once

#include "meta/chunk.h"
#include "tiers/io/media.h"
#include "tiers/options/options.h"
#include "tiers/stats/counters.h"

/* What moving one 4 KiB page takes. The adaptive policy is guided by these in place of a clock. */
struct device_costs {
	double dram_read_ns, dram_write_ns;
	double nvm_read_ns, nvm_write_ns;
	double backing_read_ns;
};

#define TYPICAL_COSTS ((struct device_costs){400, 400, 900, 2000, 100000})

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

enum cache_flag {
	CACHE_STREAM = 1 << 0,	/* part of a long sequential read or write */
	CACHE_WRITTEN = 1 << 1, /* offered by the checkpointer, not after a miss */
	CACHE_WARM = 1 << 2,	/* asked for by name: skips admission, and may wait for the queue */
	CACHE_PIN = 1 << 3,	/* never evicted until cache_unpin or cache_drop */
	CACHE_PEEK = 1 << 4,	/* not a user's access: no counter or policy sees it */
	CACHE_PAST_CUTOFF = 1 << 5, /* the stream passes the sequential cutoff, cache_bytes */
};

struct cache_offer {
	const struct frame_ref *frame;
	unsigned pages; /* those that were missed or written */
	unsigned flags;
	const uint8_t *raw;    /* the whole frame */
	const uint8_t *stored; /* the same as its segment holds it, header included */
	uint64_t cost_ns;      /* of fetching it from the backing tier */
};

struct cache_residence {
	unsigned dram, nvm, pinned; /* pages */
};
