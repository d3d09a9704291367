/*
 * What the page tier's files share. A slot is free, or live (the index has its key), or
 * retired. The invariants:
 *
 * 1. A slot's bytes count only if they match a checksum seeded with its key and its region's id.
 * 2. A slot that a reader or the filler holds is not reused.
 * 3. A map names a slot only after its bytes are synced.
 * 4. A slot that the newest map names is not reused until a map without it is synced.
 *
 * The first alone keeps data right; the others keep the tier warm.
 */
#pragma once

#include "meta/util/delayed_work.h"
#include "tiers/cache/common/keys.h"
#include "tiers/cache/nvm/page_tier.h"
#include "tiers/cache/policy/budget.h"

enum { MAP_AREAS = 2, MAP_PAGE_SLOTS = 252, SUM_BITS = 56 };
enum { BATCH_PAGES = 64, READAHEADS = 4, READAHEAD_PAGES = 256 };

struct slot {
	uint64_t sum;
	uint32_t link; /* while queued, its place in the queue; while it awaits a map, the next */
	uint16_t holds;
	bool live : 1;
	bool queued : 1;
	bool named : 1; /* by the newest map */
};

struct page_device {
	struct cache_region region;
	uint32_t first, slot_count, reserve, map_pages;
	/* The rest is under the tier's lock. */
	uint32_t free_count, cursor;
	uint32_t awaiting, awaiting_count; /* retired slots that the newest map names */
	uint8_t *stale; /* for each map page, a bit for each area that is behind */
	bool changed;	/* since the last map */
	bool failed;
	uint64_t generation;
	uint64_t read_ns; /* lately, for one read */
	uint64_t load;	  /* recent transfers, each weighed by read_ns */
};

/* A run of slots read ahead of a stream. It may be out of date, which invariant 1 detects. */
struct readahead {
	pthread_mutex_t lock;
	_Atomic uint32_t first, count;
	uint8_t *bytes;
};

struct page_tier {
	struct cache_config config;
	struct prices *prices;
	struct page_device devices[NVM_MAX_DEVICES];
	unsigned device_count;
	uint32_t slot_count;
	bool keys_only;
	_Atomic unsigned failed_devices;
	struct readahead readaheads[READAHEADS];
	_Atomic unsigned next_readahead;

	pthread_mutex_t writing; /* held across writes to the devices; taken before `lock` */
	struct delayed_work filler;
	uint64_t log_syncs_seen; /* the filler's */

	pthread_mutex_t lock; /* everything below; never held across a transfer */
	struct cache_index index;
	struct slot *slots;
	uint64_t *taken; /* a bit for each slot that is not free */
	bool pins_only;
	uint32_t transfers; /* since the loads were last halved */
	struct budget budget;
	double chances[CHANCE_COUNT]; /* zeros if nothing was tuned */
	uint64_t save_due;	      /* UINT64_MAX while the map is up to date */
	uint64_t rest_until;	      /* the filler is leaving the device to the log */
	struct {
		uint8_t *bytes;
		uint32_t *slots; /* NO_SLOT: evicted before it was written */
		uint32_t capacity, head, count;
	} queue;
};

/* slots.c. All but the first three need the lock. */
struct page_device *device_of(struct page_tier *tier, uint32_t slot);
uint64_t slot_offset(const struct page_device *device, uint32_t slot);
uint64_t slot_sum(const struct page_device *device, uint64_t key, const uint8_t *bytes);
/* The least busy device with `count` free slots, or NULL. */
struct page_device *device_choose(struct page_tier *tier, unsigned count);
void device_add_load(struct page_tier *tier, struct page_device *device, unsigned transfers);
void device_fail(struct page_tier *tier, struct page_device *device);
uint32_t slot_take_free(struct page_tier *tier, struct page_device *device);
void slot_take(struct page_tier *tier, uint32_t slot);
void slot_let_go(struct page_tier *tier, uint32_t slot);
/* The newest map no longer names it. */
void slot_unname(struct page_tier *tier, uint32_t slot);
/* Removes a live slot from the index, with the other fragments of its frame. */
void slot_forget(struct page_tier *tier, uint32_t slot);
void slots_make_room(struct page_tier *tier, unsigned count);
/* What the map would say of this slot has changed. */
void slot_mark_changed(struct page_tier *tier, uint32_t slot);
/* Counts written bytes against the budget. */
void tier_charge(struct page_tier *tier, uint64_t bytes);
/* Unlocks, having brought the gauges up to date. */
void tier_unlock(struct page_tier *tier);

/* page_fill.c */
void fill_when_due(void *context);
/* Needs the lock and room in the queue. Copies the bytes of a slot that has just become live. */
void fill_enqueue(struct page_tier *tier, uint32_t slot, const uint8_t *bytes, size_t length);
/* Without the lock. Writes what is queued. */
void fill_flush(struct page_tier *tier);

/* page_map.c */
void map_load(struct page_tier *tier, struct page_device *device);
/* Without the lock. */
void map_save(struct page_tier *tier);

static inline uint64_t tier_now(const struct page_tier *tier)
{
	return tier->config.manual ? 0 : monotonic_ns();
}

static inline uint8_t *queued_bytes(const struct page_tier *tier, uint32_t place)
{
	return tier->queue.bytes + (size_t)place * PAGE_BYTES;
}

/* The slot of a frame's first fragment, if the tier holds the frame compressed. */
static inline uint32_t find_packed(const struct page_tier *tier, uint64_t frame_id)
{
	return index_find(&tier->index, cache_key(frame_id, FIRST_FRAGMENT));
}
