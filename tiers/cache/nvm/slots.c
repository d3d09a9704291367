/* Which slots are free, and on which device the next page goes. */
#include <assert.h>

#include "meta/util/checksum.h"
#include "tiers/cache/nvm/page_state.h"

/* A larger map is saved less often, so that saving takes the same small share of the device. */
#define SAVE_AFTER_NS (4 * SECOND)
#define SAVE_AFTER_NS_PER_SLOT (10 * MICROSECOND)

enum { LOAD_HALF_LIFE = 4096 /* transfers */, ALL_AREAS = (1 << MAP_AREAS) - 1 };

struct page_device *device_of(struct page_tier *tier, uint32_t slot)
{
	struct page_device *device = tier->devices;
	while (slot - device->first >= device->slot_count)
		device++;
	return device;
}

uint64_t slot_offset(const struct page_device *device, uint32_t slot)
{
	return device->region.offset +
	       ((uint64_t)MAP_AREAS * device->map_pages + (slot - device->first)) * PAGE_BYTES;
}

uint64_t slot_sum(const struct page_device *device, uint64_t key, const uint8_t *bytes)
{
	return checksum(bytes, PAGE_BYTES, checksum_pair(key, device->region.id)) >>
	       (64 - SUM_BITS);
}

static bool is_better(const struct page_device *device, const struct page_device *than)
{
	/* Loads within a batch or a quarter of each other count as equal. */
	uint64_t least = MIN(device->load, than->load);
	uint64_t margin = least / 4 + BATCH_PAGES * MIN(device->read_ns, than->read_ns);
	if (MAX(device->load, than->load) - least > margin)
		return device->load == least;
	return device->free_count / BATCH_PAGES > than->free_count / BATCH_PAGES;
}

struct page_device *device_choose(struct page_tier *tier, unsigned count)
{
	struct page_device *best = NULL;
	for (unsigned i = 0; i < tier->device_count; i++) {
		struct page_device *device = &tier->devices[i];
		if (!device->failed && device->free_count >= count &&
		    (!best || is_better(device, best)))
			best = device;
	}
	return best;
}

void device_add_load(struct page_tier *tier, struct page_device *device, unsigned transfers)
{
	device->load += transfers * device->read_ns;
	tier->transfers += transfers;
	if (tier->transfers < LOAD_HALF_LIFE)
		return;
	tier->transfers = 0;
	for (unsigned i = 0; i < tier->device_count; i++)
		tier->devices[i].load /= 2;
}

void device_fail(struct page_tier *tier, struct page_device *device)
{
	if (device->failed)
		return;
	device->failed = true;
	tier->failed_devices++;
	for (uint32_t slot = device->first; slot < device->first + device->slot_count; slot++)
		if (tier->slots[slot].live)
			slot_forget(tier, slot);
	tier->index.capacity -= device->slot_count - device->reserve;
	slots_make_room(tier, 0);
}

void slot_take(struct page_tier *tier, uint32_t slot)
{
	tier->taken[slot / 64] |= UINT64_C(1) << slot % 64;
	tier->slots[slot] = (struct slot){.live = true};
	device_of(tier, slot)->free_count--;
}

/* In rising order, so that pages which arrive together lie together wherever there is room. */
uint32_t slot_take_free(struct page_tier *tier, struct page_device *device)
{
	assert(device->free_count);
	uint32_t end = device->first + device->slot_count;
	for (uint32_t slot = device->cursor;;) {
		if (slot >= end)
			slot = device->first;
		uint64_t vacant = ~tier->taken[slot / 64] >> slot % 64;
		slot += vacant ? (uint32_t)__builtin_ctzll(vacant) : 64 - slot % 64;
		if (vacant && slot < end) {
			device->cursor = slot + 1;
			slot_take(tier, slot);
			return slot;
		}
	}
}

static void free_if_unused(struct page_tier *tier, uint32_t slot)
{
	const struct slot *state = &tier->slots[slot];
	if (state->live || state->holds || state->named)
		return;
	tier->taken[slot / 64] &= ~(UINT64_C(1) << slot % 64);
	device_of(tier, slot)->free_count++;
}

void slot_let_go(struct page_tier *tier, uint32_t slot)
{
	tier->slots[slot].holds--;
	free_if_unused(tier, slot);
}

void slot_unname(struct page_tier *tier, uint32_t slot)
{
	tier->slots[slot].named = false;
	free_if_unused(tier, slot);
}

void slot_mark_changed(struct page_tier *tier, uint32_t slot)
{
	if (tier->keys_only)
		return;
	struct page_device *device = device_of(tier, slot);
	device->stale[(slot - device->first) / MAP_PAGE_SLOTS] = ALL_AREAS;
	device->changed = true;
	if (device->awaiting_count > device->free_count * 3)
		tier->save_due = 0;
	else if (tier->save_due == UINT64_MAX)
		tier->save_due =
			tier_now(tier) + SAVE_AFTER_NS + tier->slot_count * SAVE_AFTER_NS_PER_SLOT;
	delayed_work_schedule(&tier->filler, MAX(tier->save_due, tier->rest_until));
}

/* The index has just given it up. */
static void retire(struct page_tier *tier, uint32_t slot)
{
	struct slot *state = &tier->slots[slot];
	if (state->queued)
		tier->queue.slots[state->link] = NO_SLOT;
	state->live = state->queued = false;
	if (state->named) {
		struct page_device *device = device_of(tier, slot);
		state->link = device->awaiting;
		device->awaiting = slot;
		device->awaiting_count++;
		slot_mark_changed(tier, slot);
	}
	free_if_unused(tier, slot);
}

static void retire_with_siblings(struct page_tier *tier, uint32_t slot)
{
	uint64_t key = tier->index.entries[slot].key;
	retire(tier, slot);
	for (unsigned fragment = 0; key_part(key) >= FIRST_FRAGMENT && fragment < MAX_FRAGMENTS;
	     fragment++) {
		slot = index_find(&tier->index,
				  cache_key(key_frame(key), FIRST_FRAGMENT + fragment));
		if (slot) {
			index_remove(&tier->index, slot);
			retire(tier, slot);
		}
	}
}

void slot_forget(struct page_tier *tier, uint32_t slot)
{
	index_remove(&tier->index, slot);
	retire_with_siblings(tier, slot);
}

void slots_make_room(struct page_tier *tier, unsigned count)
{
	struct cache_index *index = &tier->index;
	while (index->count + count > index->capacity) {
		uint32_t slot = index_evict(index);
		if (slot)
			retire_with_siblings(tier, slot);
		else /* only after a device has failed */
			slot_forget(tier, index->lists[LIST_PINNED].oldest);
	}
}

void tier_charge(struct page_tier *tier, uint64_t bytes)
{
	budget_spend(&tier->budget, bytes);
	counter_add(&tier->config.counters->pages_written_bytes, bytes);
}

void tier_unlock(struct page_tier *tier)
{
	struct counters *counters = tier->config.counters;
	const struct cache_index *index = &tier->index;
	counter_set(&counters->pages_capacity_bytes, (uint64_t)index->capacity * PAGE_BYTES);
	counter_set(&counters->pages_used_bytes, (uint64_t)index->count * PAGE_BYTES);
	counter_set(&counters->pages_pinned_bytes,
		    (uint64_t)index->lists[LIST_PINNED].count * PAGE_BYTES);
	pthread_mutex_unlock(&tier->lock);
}
