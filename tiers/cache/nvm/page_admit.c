/* Lets pages and compressed frames into the page tier. */
#include "tiers/cache/nvm/page_state.h"

/* Each try makes room, which another thread may take first. */
enum { PATIENT_TRIES = 32 };

/* What enters together: a page, or the fragments of a frame as stored. */
struct item {
	uint64_t key;
	const uint8_t *bytes;
	size_t length;
};

static bool is_by_name(enum cause cause)
{
	return cause == CAUSE_WARM || cause == CAUSE_PIN;
}

static struct page_device *find_room(struct page_tier *tier, unsigned count)
{
	if (!tier->keys_only && tier->queue.count + count > tier->queue.capacity)
		return NULL;
	return device_choose(tier, count);
}

/* Gives up the lock meanwhile. */
static void wait_for_room(struct page_tier *tier, unsigned count)
{
	for (unsigned i = 0; i < PATIENT_TRIES && !find_room(tier, count); i++) {
		bool slots_short = !device_choose(tier, count);
		tier_unlock(tier);
		fill_flush(tier);
		if (slots_short)
			map_save(tier);
		pthread_mutex_lock(&tier->lock);
	}
}

static void repeat(struct page_tier *tier, uint32_t slot, enum cause cause)
{
	enum rank before = index_rank(&tier->index, slot);
	admission_repeat(&tier->index, slot, cause);
	if (index_rank(&tier->index, slot) != before)
		slot_mark_changed(tier, slot);
}

static void enter(struct page_tier *tier, struct item item, struct arrival arrival)
{
	unsigned count = pages_spanned(item.length);
	struct page_device *device = find_room(tier, count);
	enum budget_state budget =
		budget_state(&tier->budget, tier->budget.rate > 0 ? tier_now(tier) : 0);
	if (budget != BUDGET_AMPLE && !is_by_name(arrival.cause)) {
		arrival.filter = FILTER_STRICT;
		device = budget == BUDGET_SPENT ? NULL : device;
	}
	if (count > index_unpinned_capacity(&tier->index))
		return;
	struct verdict verdict = admission_judge(&tier->index, item.key, arrival);
	if (verdict.rank == RANK_REFUSED)
		return;
	if (!device) {
		admission_postpone(&tier->index, item.key, verdict);
		return;
	}
	slots_make_room(tier, count);
	for (unsigned i = 0; i < count; i++) {
		uint32_t slot = slot_take_free(tier, device);
		admission_enter(&tier->index, slot, item.key + i, verdict);
		fill_enqueue(tier, slot, page_at(item.bytes, i), length_in_page(item.length, i));
	}
}

/* Returns whether the tier holds it as the cause demands. */
static bool put(struct page_tier *tier, struct item item, struct arrival arrival, bool patient)
{
	struct cache_index *index = &tier->index;
	if (patient && index->capacity && !index_find(index, item.key))
		wait_for_room(tier, pages_spanned(item.length));
	if (!index_find(index, item.key))
		enter(tier, item, arrival);
	else
		for (unsigned i = 0; i < pages_spanned(item.length); i++) {
			uint32_t slot = index_find(index, item.key + i);
			if (slot)
				repeat(tier, slot, arrival.cause);
		}
	uint32_t slot = index_find(index, item.key);
	return slot && (arrival.cause != CAUSE_PIN || index_rank(index, slot) == RANK_PINNED);
}

/*
 * Only on devices that cannot be read in place. Pins stay pages, so that each goes when its bytes
 * are overwritten.
 */
static bool should_pack(struct page_tier *tier, const struct cache_offer *offer, enum cause cause)
{
	const struct cache_index *index = &tier->index;
	unsigned fragments = pages_spanned(offer->frame->stored_length);
	if (!offer->stored || cause == CAUSE_PIN ||
	    fragments >= count_pages(frame_all_pages(offer->frame)))
		return false;
	if (find_packed(tier, offer->frame->id))
		return true;
	for (unsigned page = 0; page < FRAME_PAGES; page++)
		if (index_find(index, cache_key(offer->frame->id, page)))
			return false;
	for (unsigned i = 0; i < tier->device_count; i++)
		if (tier->devices[i].region.media->map)
			return false;
	return fragments <= count_pages(offer->pages) ||
	       index->count + fragments <= index->capacity;
}

static unsigned put_pages(struct page_tier *tier, const struct cache_offer *offer,
			  struct arrival arrival)
{
	const struct frame_ref *frame = offer->frame;
	bool was_read = arrival.cause == CAUSE_READ || arrival.cause == CAUSE_SCAN;
	unsigned held = 0;
	if (arrival.in_dram)
		arrival.cause = CAUSE_SECOND_COPY;
	for (unsigned left = frame_all_pages(frame); left;) {
		unsigned page = take_page(&left);
		struct item item = {cache_key(frame->id, page), page_at(offer->raw, page),
				    length_in_page(frame->raw_length, page)};
		struct arrival neighbour = arrival;
		neighbour.cause = CAUSE_NEIGHBOUR;
		if (offer->pages >> page & 1)
			held |= (unsigned)put(tier, item, arrival, is_by_name(arrival.cause))
				<< page;
		else if (was_read && tier->index.count < tier->index.capacity)
			put(tier, item, neighbour, false);
	}
	return held;
}

unsigned page_tier_put(struct page_tier *tier, const struct cache_offer *offer,
		       struct arrival arrival)
{
	const struct frame_ref *frame = offer->frame;
	unsigned held = 0;
	pthread_mutex_lock(&tier->lock);
	if (should_pack(tier, offer, arrival.cause)) {
		struct item item = {cache_key(frame->id, FIRST_FRAGMENT), offer->stored,
				    frame->stored_length};
		held = put(tier, item, arrival, is_by_name(arrival.cause)) ? offer->pages : 0;
	} else {
		uint32_t packed = find_packed(tier, frame->id);
		if (packed)
			slot_forget(tier, packed);
		held = put_pages(tier, offer, arrival);
	}
	tier_unlock(tier);
	return held;
}

void page_tier_put_page(struct page_tier *tier, uint64_t key, const uint8_t *bytes,
			struct arrival arrival, bool patient)
{
	pthread_mutex_lock(&tier->lock);
	if (!find_packed(tier, key_frame(key)))
		put(tier, (struct item){key, bytes, PAGE_BYTES}, arrival, patient);
	tier_unlock(tier);
}
