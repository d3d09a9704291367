/* Which slots are free, and on which device the next page goes. */
#include <assert.h>

#include "meta/checksum.h"
#include "tiers/cache/page_state.h"

enum { LOAD_HALF_LIFE = 4096 /* transfers */ };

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
	tier->directory.capacity -= device->slot_count - device->reserve;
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

/* The directory has just given it up. */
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
		map_touch(tier, slot);
	}
	free_if_unused(tier, slot);
}

static void retire_with_siblings(struct page_tier *tier, uint32_t slot)
{
	uint64_t key = tier->directory.entries[slot].key;
	retire(tier, slot);
	for (unsigned piece = 0; key_part(key) >= FIRST_PIECE && piece < MAX_PIECES; piece++) {
		slot = directory_find(&tier->directory,
				      cache_key(key_frame(key), FIRST_PIECE + piece));
		if (slot) {
			directory_remove(&tier->directory, slot);
			retire(tier, slot);
		}
	}
}

void slot_forget(struct page_tier *tier, uint32_t slot)
{
	directory_remove(&tier->directory, slot);
	retire_with_siblings(tier, slot);
}

void slots_make_room(struct page_tier *tier, unsigned count)
{
	struct directory *directory = &tier->directory;
	while (directory->count + count > directory->capacity) {
		uint32_t slot = directory_evict(directory);
		if (slot)
			retire_with_siblings(tier, slot);
		else /* only after a device has failed */
			slot_forget(tier, directory->lists[LIST_PINNED].oldest);
	}
}

void tier_unlock(struct page_tier *tier)
{
	struct counters *counters = tier->config.counters;
	const struct directory *directory = &tier->directory;
	counter_set(&counters->pages_capacity_bytes, (uint64_t)directory->capacity * PAGE_BYTES);
	counter_set(&counters->pages_used_bytes, (uint64_t)directory->count * PAGE_BYTES);
	counter_set(&counters->pages_pinned_bytes,
		    (uint64_t)directory->lists[LIST_PINNED].count * PAGE_BYTES);
	pthread_mutex_unlock(&tier->lock);
}
