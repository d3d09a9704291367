/* Reads and verifies the page tier's copies. */
#include <stdlib.h>
#include <string.h>

#include "tiers/cache/nvm/page_state.h"

/* One hit in this many on a device twice as busy as another moves its page there. */
enum { MOVE_ONE_IN = 16 };

enum outcome { COPY_UNREAD, COPY_GOOD, COPY_DAMAGED, COPY_UNREADABLE };

/* A slot that is being read. */
struct copy {
	uint32_t slot;
	unsigned page; /* of the frame, or of the frame as stored */
	uint64_t key, sum;
	bool held;
	enum outcome outcome;
	const uint8_t *bytes;
};

struct lookup {
	struct copy copies[FRAME_PAGES];
	unsigned count;
	uint8_t *buffer;  /* aligned, with a page for each of the frame's */
	uint64_t read_ns; /* of a single direct read, if there was one */
};

static void touch(struct page_tier *tier, uint32_t slot)
{
	enum rank before = index_rank(&tier->index, slot);
	index_touch(&tier->index, slot);
	if (index_rank(&tier->index, slot) != before)
		slot_mark_changed(tier, slot);
}

static void claim(struct page_tier *tier, struct lookup *lookup, uint32_t slot, unsigned page,
		  unsigned flags)
{
	struct slot *state = &tier->slots[slot];
	struct copy *copy = &lookup->copies[lookup->count++];
	*copy = (struct copy){.slot = slot,
			      .page = page,
			      .key = tier->index.entries[slot].key,
			      .sum = state->sum,
			      .held = !state->queued && !tier->keys_only};
	if (!(flags & CACHE_PEEK))
		touch(tier, slot);
	if (copy->held) {
		state->holds++;
		device_add_load(tier, device_of(tier, slot), 1);
		return;
	}
	copy->outcome = COPY_GOOD;
	if (state->queued)
		copy->bytes = memcpy(lookup->buffer + page * PAGE_BYTES,
				     queued_bytes(tier, state->link), PAGE_BYTES);
}

static void claim_pages(struct page_tier *tier, struct lookup *lookup, uint64_t frame_id,
			unsigned pages, unsigned flags)
{
	while (pages) {
		unsigned page = take_page(&pages);
		uint32_t slot = index_find(&tier->index, cache_key(frame_id, page));
		if (slot && (!tier->pins_only || index_rank(&tier->index, slot) == RANK_PINNED))
			claim(tier, lookup, slot, page, flags);
	}
}

static bool claim_fragments(struct page_tier *tier, struct lookup *lookup,
			    const struct frame_ref *frame, unsigned flags)
{
	uint32_t slots[MAX_FRAGMENTS] = {0};
	unsigned count = pages_spanned(frame->stored_length);
	if (count > MAX_FRAGMENTS || tier->pins_only || !(slots[0] = find_packed(tier, frame->id)))
		return false;
	for (unsigned fragment = 1; fragment < count; fragment++) {
		slots[fragment] =
			index_find(&tier->index, cache_key(frame->id, FIRST_FRAGMENT + fragment));
		if (!slots[fragment]) { /* a map was saved while they were being written */
			slot_forget(tier, slots[0]);
			return false;
		}
	}
	for (unsigned fragment = 0; fragment < count; fragment++)
		claim(tier, lookup, slots[fragment], fragment, flags);
	return true;
}

static void verify(const struct page_device *device, struct copy *copy, const uint8_t *bytes)
{
	copy->bytes = bytes;
	copy->outcome = slot_sum(device, copy->key, bytes) == copy->sum ? COPY_GOOD : COPY_DAMAGED;
}

static bool covers(const struct readahead *ahead, uint32_t slot)
{
	return slot - ahead->first < ahead->count;
}

/* Whether the slots after this one hold frames that were written soon after its own. */
static bool stream_goes_on(struct page_tier *tier, const struct page_device *device,
			   const struct copy *copy)
{
	uint32_t later = copy->slot + 2 * FRAME_PAGES;
	if (later >= device->first + device->slot_count)
		return false;
	pthread_mutex_lock(&tier->lock);
	uint64_t distance = key_frame(tier->index.entries[later].key) - key_frame(copy->key);
	pthread_mutex_unlock(&tier->lock);
	return distance <= 4 * FRAME_PAGES;
}

/* A frame at a time, a stream would be slower from here than from the backing tier. */
static bool read_ahead(struct page_tier *tier, const struct page_device *device, struct copy *copy,
		       uint8_t *to)
{
	struct readahead *ahead = NULL;
	for (unsigned i = 0; i < READAHEADS && !ahead; i++)
		if (covers(&tier->readaheads[i], copy->slot))
			ahead = &tier->readaheads[i];
	if (!ahead && !stream_goes_on(tier, device, copy))
		return false;
	if (!ahead)
		ahead = &tier->readaheads[tier->next_readahead++ % READAHEADS];
	if (pthread_mutex_trylock(&ahead->lock))
		return false;
	if (!covers(ahead, copy->slot)) {
		uint32_t count =
			MIN(READAHEAD_PAGES, device->first + device->slot_count - copy->slot);
		if (!ahead->bytes)
			ahead->bytes = must_alloc_aligned(PAGE_BYTES, READAHEAD_PAGES * PAGE_BYTES);
		bool failed =
			media_read_direct(device->region.media, slot_offset(device, copy->slot),
					  ahead->bytes, count * PAGE_BYTES);
		ahead->first = copy->slot;
		ahead->count = failed ? 0 : count;
	}
	if (ahead->count) {
		memcpy(to, ahead->bytes + (copy->slot - ahead->first) * PAGE_BYTES, PAGE_BYTES);
		verify(device, copy, to);
	}
	if (copy->outcome != COPY_GOOD)
		ahead->count = 0;
	pthread_mutex_unlock(&ahead->lock);
	return copy->outcome == COPY_GOOD;
}

/* Reads copy number `first`, and those after it that lie beside it. */
static void read_run(struct page_tier *tier, struct lookup *lookup, unsigned first, unsigned flags)
{
	struct copy *copies = lookup->copies + first;
	const struct page_device *device = device_of(tier, copies->slot);
	const struct media *media = device->region.media;
	uint64_t offset = slot_offset(device, copies->slot);
	uint8_t *to = lookup->buffer + copies->page * PAGE_BYTES;
	if (media->map) {
		/* The copy is verified and used, since the mapping could fault at any later touch.
		 */
		if (media_read(media, offset, to, PAGE_BYTES))
			copies->outcome = COPY_UNREADABLE;
		else
			verify(device, copies, to);
		return;
	}
	if (flags & CACHE_STREAM && read_ahead(tier, device, copies, to))
		return;
	unsigned run = 1;
	while (first + run < lookup->count && copies[run].held &&
	       copies[run].slot == copies->slot + run && copies[run].page == copies->page + run &&
	       device_of(tier, copies[run].slot) == device)
		run++;
	uint64_t began = tier_now(tier);
	int result = media_read_direct(media, offset, to, run * PAGE_BYTES);
	if (lookup->count == 1)
		lookup->read_ns = tier_now(tier) - began;
	for (unsigned i = 0; i < run; i++) {
		if (result)
			copies[i].outcome = COPY_UNREADABLE;
		else
			verify(device, &copies[i], to + i * PAGE_BYTES);
	}
}

static void read_copies(struct page_tier *tier, struct lookup *lookup, unsigned flags)
{
	for (unsigned i = 0; i < lookup->count; i++)
		if (lookup->copies[i].outcome == COPY_UNREAD)
			read_run(tier, lookup, i, flags);
}

static void relieve(struct page_tier *tier, const struct page_device *busy, const struct copy *copy)
{
	struct page_device *calm = device_choose(tier, 1);
	if (!calm || tier->transfers % MOVE_ONE_IN || key_part(copy->key) >= FIRST_FRAGMENT ||
	    busy->load <= 2 * (calm->load + BATCH_PAGES * calm->read_ns) ||
	    tier->queue.count >= tier->queue.capacity / 2 ||
	    budget_state(&tier->budget, tier_now(tier)) != BUDGET_AMPLE)
		return;
	enum rank rank = index_rank(&tier->index, copy->slot);
	uint32_t slot = slot_take_free(tier, calm);
	slot_forget(tier, copy->slot);
	index_insert(&tier->index, slot, copy->key, rank, (struct ghost){0});
	fill_enqueue(tier, slot, copy->bytes, PAGE_BYTES);
}

/* Returns how many damaged copies it dropped. */
static unsigned conclude(struct page_tier *tier, const struct lookup *lookup, unsigned flags)
{
	unsigned damaged = 0;
	pthread_mutex_lock(&tier->lock);
	for (unsigned i = 0; i < lookup->count; i++) {
		const struct copy *copy = &lookup->copies[i];
		if (!copy->held)
			continue;
		struct page_device *device = device_of(tier, copy->slot);
		bool live = tier->slots[copy->slot].live;
		if (lookup->read_ns)
			device->read_ns =
				(15 * device->read_ns + MIN(lookup->read_ns, 4 * device->read_ns)) /
				16;
		if (copy->outcome == COPY_UNREADABLE) {
			device_fail(tier, device);
		} else if (copy->outcome == COPY_DAMAGED && live) {
			slot_forget(tier, copy->slot);
			damaged++;
		} else if (live && tier->device_count > 1 &&
			   !(flags & (CACHE_PEEK | CACHE_STREAM))) {
			relieve(tier, device, copy);
		}
		slot_let_go(tier, copy->slot);
	}
	tier_unlock(tier);
	if (damaged)
		counter_add(&tier->config.counters->pages_damaged, damaged);
	return damaged;
}

static unsigned deliver_pages(struct lookup *lookup, const struct frame_ref *frame,
			      uint8_t *const destinations[FRAME_PAGES])
{
	unsigned found = 0;
	for (unsigned i = 0; i < lookup->count; i++) {
		struct copy *copy = &lookup->copies[i];
		if (copy->outcome != COPY_GOOD)
			continue;
		found |= 1U << copy->page;
		if (copy->bytes)
			memcpy(destinations[copy->page], copy->bytes,
			       length_in_page(frame->raw_length, copy->page));
	}
	return found;
}

static bool unpack(const struct page_tier *tier, const struct lookup *lookup,
		   const struct frame_ref *frame, unsigned pages,
		   uint8_t *const destinations[FRAME_PAGES])
{
	for (unsigned i = 0; i < lookup->count; i++) {
		if (lookup->copies[i].outcome != COPY_GOOD)
			return false;
		memmove(lookup->buffer + i * PAGE_BYTES, lookup->copies[i].bytes, PAGE_BYTES);
	}
	uint8_t raw[FRAME_BYTES];
	if (tier->config.decode(tier->config.decode_context, frame, lookup->buffer, raw))
		return false;
	while (pages) {
		unsigned page = take_page(&pages);
		memcpy(destinations[page], page_at(raw, page),
		       length_in_page(frame->raw_length, page));
	}
	return true;
}

unsigned page_tier_get(struct page_tier *tier, const struct frame_ref *frame, unsigned pages,
		       unsigned flags, uint8_t *const destinations[FRAME_PAGES])
{
	_Alignas(PAGE_BYTES) uint8_t buffer[FRAME_BYTES];
	struct lookup lookup = {.buffer = buffer};
	pthread_mutex_lock(&tier->lock);
	bool packed = claim_fragments(tier, &lookup, frame, flags);
	if (!packed)
		claim_pages(tier, &lookup, frame->id, pages, flags);
	pthread_mutex_unlock(&tier->lock);

	read_copies(tier, &lookup, flags);
	unsigned found = !packed ? deliver_pages(&lookup, frame, destinations)
			 : unpack(tier, &lookup, frame, pages, destinations) ? pages
									     : 0;
	bool holding = false;
	for (unsigned i = 0; i < lookup.count; i++)
		holding |= lookup.copies[i].held;
	if (holding)
		conclude(tier, &lookup, flags);
	return found;
}

uint64_t page_tier_scrub(struct page_tier *tier)
{
	_Alignas(PAGE_BYTES) uint8_t buffer[FRAME_BYTES];
	uint64_t dropped = 0;
	for (uint32_t first = 1; first <= tier->slot_count; first += FRAME_PAGES) {
		struct lookup lookup = {.buffer = buffer};
		pthread_mutex_lock(&tier->lock);
		for (unsigned i = 0; i < FRAME_PAGES && first + i <= tier->slot_count; i++)
			if (tier->slots[first + i].live)
				claim(tier, &lookup, first + i, i, CACHE_PEEK);
		pthread_mutex_unlock(&tier->lock);
		read_copies(tier, &lookup, CACHE_PEEK);
		dropped += conclude(tier, &lookup, CACHE_PEEK);
	}
	return dropped;
}
