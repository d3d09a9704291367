/* The bounded queue of pages on their way to NVM, and the thread that writes them. */
#include <string.h>

#include "tiers/cache/nvm/page_state.h"

#define GATHER_NS (20 * MILLISECOND) /* how long a page waits for others to share its write */

/* While commits are waiting for the same device, fills get one part in this many of its time. */
enum { LOG_PRIORITY = 100 };
#define LONGEST_REST_NS (200 * MILLISECOND)

struct fill {
	uint64_t key, sum;
	uint8_t *bytes;
	uint32_t slot;
	bool failed;
};

static void schedule(struct page_tier *tier)
{
	uint64_t due = tier->queue.count >= MIN(BATCH_PAGES, tier->queue.capacity / 4)
			       ? 0
			       : tier_now(tier) + GATHER_NS;
	delayed_work_schedule(&tier->filler, MAX(due, tier->rest_until));
}

void fill_enqueue(struct page_tier *tier, uint32_t slot, const uint8_t *bytes, size_t length)
{
	if (tier->keys_only) {
		tier_charge(tier, PAGE_BYTES);
		return;
	}
	/* Starting at the front keeps a quiet tier from touching all of the queue's memory. */
	if (!tier->queue.count)
		tier->queue.head = 0;
	uint32_t place = (tier->queue.head + tier->queue.count++) % tier->queue.capacity;
	memcpy(queued_bytes(tier, place), bytes, length);
	memset(queued_bytes(tier, place) + length, 0, PAGE_BYTES - length);
	tier->queue.slots[place] = slot;
	tier->slots[slot].queued = true;
	tier->slots[slot].link = place;
	budget_spend(&tier->budget, PAGE_BYTES);
	device_add_load(tier, device_of(tier, slot), 1);
	schedule(tier);
}

/* Holds the slots of the first `places` in the queue, and returns how many are still wanted. */
static unsigned gather(struct page_tier *tier, uint32_t places, struct fill *fills)
{
	unsigned count = 0;
	for (uint32_t i = 0; i < places; i++) {
		uint32_t place = (tier->queue.head + i) % tier->queue.capacity;
		uint32_t slot = tier->queue.slots[place];
		if (!slot)
			continue;
		tier->slots[slot].holds++;
		fills[count++] = (struct fill){.slot = slot,
					       .key = tier->index.entries[slot].key,
					       .bytes = queued_bytes(tier, place)};
	}
	return count;
}

/* Writes as many of the fills as lie side by side, and returns how many that was. */
static unsigned write_run(struct page_tier *tier, struct fill *fills, unsigned count)
{
	const struct page_device *device = device_of(tier, fills->slot);
	const struct media *media = device->region.media;
	struct iovec parts[BATCH_PAGES];
	unsigned run = 0;
	count = MIN(count, device->first + device->slot_count - fills->slot);
	for (; run < count && fills[run].slot == fills->slot + run; run++) {
		fills[run].sum = slot_sum(device, fills[run].key, fills[run].bytes);
		parts[run] = (struct iovec){fills[run].bytes, PAGE_BYTES};
	}
	/* A fence orders only its own thread's stores, so it cannot be left to the map's writer. */
	fills->failed =
		media_write_direct(media, slot_offset(device, fills->slot), parts, (int)run) ||
		(media->map && media_sync_direct(media));
	counter_add(&tier->config.counters->pages_written_bytes, (uint64_t)run * PAGE_BYTES);
	return run;
}

static void settle(struct page_tier *tier, const struct fill *fill)
{
	struct slot *state = &tier->slots[fill->slot];
	if (fill->failed)
		device_fail(tier, device_of(tier, fill->slot));
	if (state->live) {
		state->sum = fill->sum;
		state->queued = false;
		slot_mark_changed(tier, fill->slot);
	}
	slot_let_go(tier, fill->slot);
}

/* Returns the time spent on a device that the log has to share. */
static uint64_t write_batch(struct page_tier *tier)
{
	struct fill fills[BATCH_PAGES];
	pthread_mutex_lock(&tier->writing);
	pthread_mutex_lock(&tier->lock);
	uint32_t places = MIN(tier->queue.count, BATCH_PAGES);
	unsigned count = gather(tier, places, fills);
	pthread_mutex_unlock(&tier->lock);

	uint64_t shared_ns = 0;
	for (unsigned done = 0; done < count;) {
		const struct cache_region *region = &device_of(tier, fills[done].slot)->region;
		uint64_t began = tier_now(tier);
		unsigned run = write_run(tier, fills + done, count - done);
		uint64_t took = tier_now(tier) - began;
		prices_observe(tier->prices, MOVE_NVM_WRITE, took, run);
		shared_ns += region->holds_log && !region->media->map ? took : 0;
		done += run;
	}

	pthread_mutex_lock(&tier->lock);
	for (unsigned i = 0; i < count; i++)
		settle(tier, &fills[i]);
	if (places)
		tier->queue.head = (tier->queue.head + places) % tier->queue.capacity;
	tier->queue.count -= places;
	tier_unlock(tier);
	pthread_mutex_unlock(&tier->writing);
	return shared_ns;
}

void fill_flush(struct page_tier *tier)
{
	pthread_mutex_lock(&tier->lock);
	uint32_t batches = howmany(tier->queue.count, BATCH_PAGES);
	pthread_mutex_unlock(&tier->lock);
	while (batches--)
		write_batch(tier);
}

void fill_when_due(void *context)
{
	struct page_tier *tier = context;
	uint64_t shared_ns = write_batch(tier);
	uint64_t log_syncs = tier->config.counters->log_syncs;
	uint64_t now = tier_now(tier);

	pthread_mutex_lock(&tier->lock);
	if (log_syncs != tier->log_syncs_seen)
		tier->rest_until = now + MIN(shared_ns * LOG_PRIORITY, LONGEST_REST_NS);
	tier->log_syncs_seen = log_syncs;
	if (tier->save_due <= now)
		tier->save_due = now + budget_wait_ns(&tier->budget, now);
	bool save = tier->save_due <= now;
	pthread_mutex_unlock(&tier->lock);
	if (save)
		map_save(tier);

	pthread_mutex_lock(&tier->lock);
	if (tier->queue.count)
		schedule(tier);
	delayed_work_schedule(&tier->filler, MAX(tier->save_due, tier->rest_until));
	pthread_mutex_unlock(&tier->lock);
}
