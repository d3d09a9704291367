/* Opens and closes the page tier, and answers what needs no device. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tiers/cache/nvm/page_state.h"

enum { QUEUE_PAGES = 2048, MAX_DEVICE_SLOTS = INDEX_MAX_SLOTS - 1 };

/* Guesses, until a device has been timed. */
enum { MAPPED_READ_NS = 1000, DIRECT_READ_NS = 50000 };

static void add_device(struct page_tier *tier, const struct cache_region *region)
{
	uint32_t pages =
		(uint32_t)MIN(region->length / PAGE_BYTES, MAX_DEVICE_SLOTS - tier->slot_count);
	struct page_device device = {.region = *region, .first = tier->slot_count + 1};
	if (region->media) {
		device.map_pages = howmany(pages, MAP_PAGE_SLOTS + MAP_AREAS);
		device.slot_count = pages - MIN(pages, MAP_AREAS * device.map_pages);
		/* Fills go on in these while evicted slots wait for the next map. */
		device.reserve = MAX(device.slot_count / 32, MIN(device.slot_count / 8, 256) + 1);
		device.read_ns = region->media->map ? MAPPED_READ_NS : DIRECT_READ_NS;
	} else {
		device.slot_count = pages + 1;
		device.reserve = 1;
		tier->keys_only = true;
	}
	if (device.slot_count <= device.reserve)
		return;
	device.free_count = device.slot_count;
	device.cursor = device.first;
	device.stale = must_calloc(device.map_pages, sizeof *device.stale);
	tier->devices[tier->device_count++] = device;
	tier->slot_count += device.slot_count;
}

static int allocate(struct page_tier *tier)
{
	uint32_t capacity = tier->slot_count;
	for (unsigned i = 0; i < tier->device_count; i++)
		capacity -= tier->devices[i].reserve;
	tier->slots = calloc((size_t)tier->slot_count + 1, sizeof *tier->slots);
	tier->taken = calloc((size_t)tier->slot_count / 64 + 1, sizeof *tier->taken);
	if (!tier->keys_only && capacity) {
		tier->queue.capacity = MIN(QUEUE_PAGES, tier->slot_count);
		tier->queue.slots = must_calloc(tier->queue.capacity, sizeof *tier->queue.slots);
		tier->queue.bytes =
			must_alloc_aligned(PAGE_BYTES, (size_t)tier->queue.capacity * PAGE_BYTES);
	}
	const struct replacement *replacement = policy_of(tier->config.options.policy)->nvm;
	if (!tier->slots || !tier->taken)
		return -ENOMEM;
	return index_init(&tier->index, tier->slot_count, capacity,
			  replacement ? replacement : &replacement_lru);
}

int page_tier_open(const struct cache_config *config, struct prices *prices,
		   struct page_tier **opened)
{
	struct page_tier *tier = must_calloc(1, sizeof *tier);
	tier->config = *config;
	tier->prices = prices;
	tier->save_due = UINT64_MAX;
	pthread_mutex_init(&tier->lock, NULL);
	pthread_mutex_init(&tier->writing, NULL);
	for (unsigned i = 0; i < READAHEADS; i++)
		pthread_mutex_init(&tier->readaheads[i].lock, NULL);
	delayed_work_init(&tier->filler, fill_when_due, tier);
	for (unsigned i = 0; i < config->region_count; i++)
		add_device(tier, &config->regions[i]);

	int result = allocate(tier);
	if (!result) {
		pthread_mutex_lock(&tier->lock);
		for (unsigned i = 0; i < tier->device_count && !tier->keys_only; i++)
			map_load(tier, &tier->devices[i]);
		tier_unlock(tier);
	}
	if (!result && !config->manual && tier->device_count)
		result = delayed_work_start(&tier->filler, "filler");
	if (result)
		page_tier_close(tier);
	else
		*opened = tier;
	return result;
}

void page_tier_close(struct page_tier *tier)
{
	delayed_work_stop(&tier->filler);
	for (unsigned i = 0; i < tier->device_count; i++)
		free(tier->devices[i].stale);
	for (unsigned i = 0; i < READAHEADS; i++)
		free(tier->readaheads[i].bytes);
	index_free(&tier->index);
	free(tier->queue.bytes);
	free(tier->queue.slots);
	free(tier->taken);
	free(tier->slots);
	free(tier);
}

int page_tier_configure(struct page_tier *tier, const struct replacement *replacement,
			double drive_writes_per_day)
{
	pthread_mutex_lock(&tier->lock);
	int result = replacement ? index_set_replacement(&tier->index, replacement) : 0;
	if (!result) {
		tier->pins_only = !replacement;
		budget_set(&tier->budget, drive_writes_per_day * tier->slot_count * PAGE_BYTES,
			   tier_now(tier));
		/* One that was put off under the old budget. */
		if (tier->save_due != UINT64_MAX)
			delayed_work_schedule(&tier->filler, tier->save_due = 0);
	}
	pthread_mutex_unlock(&tier->lock);
	return result;
}

static void lower_rank(struct page_tier *tier, const struct frame_ref *frame, unsigned pages,
		       bool pinned, enum rank rank)
{
	pthread_mutex_lock(&tier->lock);
	while (pages) {
		uint32_t slot = index_find(&tier->index, cache_key(frame->id, take_page(&pages)));
		if (!slot || (index_rank(&tier->index, slot) == RANK_PINNED) != pinned)
			continue;
		index_set_rank(&tier->index, slot, rank);
		if (pinned)
			slot_mark_changed(tier, slot);
	}
	tier_unlock(tier);
}

void page_tier_yield(struct page_tier *tier, const struct frame_ref *frame, unsigned pages)
{
	lower_rank(tier, frame, pages, false, RANK_SCANNED);
}

void page_tier_unpin(struct page_tier *tier, const struct frame_ref *frame)
{
	lower_rank(tier, frame, frame_all_pages(frame), true, RANK_NEW);
}

void page_tier_drop(struct page_tier *tier, const struct frame_ref *frame, unsigned pages)
{
	pthread_mutex_lock(&tier->lock);
	uint32_t packed = find_packed(tier, frame->id);
	if (packed && !(frame_all_pages(frame) & ~pages))
		slot_forget(tier, packed);
	while (pages) {
		uint32_t slot = index_find(&tier->index, cache_key(frame->id, take_page(&pages)));
		if (slot)
			slot_forget(tier, slot);
	}
	tier_unlock(tier);
}

bool page_tier_holds(struct page_tier *tier, uint64_t page_key)
{
	pthread_mutex_lock(&tier->lock);
	bool held = index_find(&tier->index, page_key) || find_packed(tier, key_frame(page_key));
	pthread_mutex_unlock(&tier->lock);
	return held;
}

struct cache_residence page_tier_locate(struct page_tier *tier, const struct frame_ref *frame)
{
	struct cache_residence residence = {0};
	pthread_mutex_lock(&tier->lock);
	if (find_packed(tier, frame->id))
		residence.nvm = frame_all_pages(frame);
	for (unsigned page = 0; page < FRAME_PAGES; page++) {
		uint32_t slot = index_find(&tier->index, cache_key(frame->id, page));
		if (slot)
			residence.nvm |= 1U << page;
		if (slot && index_rank(&tier->index, slot) == RANK_PINNED)
			residence.pinned |= 1U << page;
	}
	if (tier->pins_only)
		residence.nvm = residence.pinned;
	pthread_mutex_unlock(&tier->lock);
	return residence;
}

void page_tier_checkpoint(struct page_tier *tier)
{
	fill_flush(tier);
	map_save(tier);
}

bool page_tier_recall(struct page_tier *tier, double chances[CHANCE_COUNT])
{
	pthread_mutex_lock(&tier->lock);
	memcpy(chances, tier->chances, sizeof tier->chances);
	pthread_mutex_unlock(&tier->lock);
	return chances[CHANCE_DR] > 0;
}

void page_tier_remember(struct page_tier *tier, const double chances[CHANCE_COUNT])
{
	pthread_mutex_lock(&tier->lock);
	bool changed = false;
	for (enum chance chance = 0; chance < CHANCE_COUNT; chance++) {
		changed |= tier->chances[chance] != chances[chance];
		tier->chances[chance] = chances[chance];
	}
	if (changed && tier->device_count)
		slot_mark_changed(tier, tier->devices->first);
	pthread_mutex_unlock(&tier->lock);
}

unsigned page_tier_failed_devices(const struct page_tier *tier)
{
	return tier->failed_devices;
}
