/*
 * The saved map. Saves go to two areas in turn and write only the pages in which that area is
 * behind. Each page stands alone, so a torn or damaged one falls back on its twin.
 */
#include <math.h>
#include <stdlib.h>

#include "tiers/cache/nvm/page_state.h"
#include "tiers/io/envelope.h"

static const struct envelope_kind MAP_KIND = {"NVTPGMAP", 1};
#define CHANCE_UNIT 1e9

enum { ENTRY_BYTES = 16, RUN_BYTES = BATCH_PAGES * PAGE_BYTES };

/* As stored, whatever becomes of enum rank. 0 is an empty slot. */
static const enum rank stored_ranks[] = {RANK_REFUSED, RANK_UNREAD, RANK_SCANNED,
					 RANK_NEW,     RANK_PROVEN, RANK_PINNED};

struct map_page {
	uint64_t generation; /* 0: not valid */
	double chances[CHANCE_COUNT];
	const uint8_t *entries;
};

static uint64_t page_offset(const struct page_device *device, unsigned area, uint32_t number)
{
	return device->region.offset + ((uint64_t)area * device->map_pages + number) * PAGE_BYTES;
}

static uint32_t slots_in_page(const struct page_device *device, uint32_t number)
{
	return MIN(device->slot_count - MIN(device->slot_count, number * MAP_PAGE_SLOTS),
		   MAP_PAGE_SLOTS);
}

static void encode_entry(struct page_tier *tier, uint32_t slot, struct writer *out)
{
	struct slot *state = &tier->slots[slot];
	uint8_t code = 0;
	if (state->live && !state->queued) {
		state->named = true;
		while (stored_ranks[code] != index_rank(&tier->index, slot))
			code++;
	}
	put_u64(out, code ? tier->index.entries[slot].key : 0);
	put_le(out, code ? state->sum : 0, SUM_BITS / 8);
	put_u8(out, code);
}

/* Returns false if the area already has this page. */
static bool encode_page(struct page_tier *tier, struct page_device *device, uint32_t number,
			uint8_t *page)
{
	unsigned area_bit = 1U << device->generation % MAP_AREAS;
	pthread_mutex_lock(&tier->lock);
	bool stale = device->stale[number] & area_bit;
	if (stale) {
		device->stale[number] &= (uint8_t)~area_bit;
		memset(page, 0, PAGE_BYTES);
		struct writer out = envelope_begin(page, PAGE_BYTES, &MAP_KIND);
		put_u64(&out, device->region.id);
		put_u64(&out, device->generation);
		put_u32(&out, device->slot_count);
		put_u32(&out, number);
		for (enum chance chance = 0; chance < CHANCE_COUNT; chance++)
			put_u32(&out, (uint32_t)lround(tier->chances[chance] * CHANCE_UNIT));
		for (uint32_t i = 0; i < slots_in_page(device, number); i++)
			encode_entry(tier, device->first + number * MAP_PAGE_SLOTS + i, &out);
		envelope_end(&out);
		tier_charge(tier, PAGE_BYTES);
	}
	pthread_mutex_unlock(&tier->lock);
	return stale;
}

static int write_area(struct page_tier *tier, struct page_device *device)
{
	uint8_t *pages = must_alloc_aligned(PAGE_BYTES, RUN_BYTES);
	int result = 0;
	for (uint32_t number = 0, run; number < device->map_pages && !result;
	     number += MAX(run, 1)) {
		for (run = 0; run < BATCH_PAGES && number + run < device->map_pages; run++)
			if (!encode_page(tier, device, number + run, pages + run * PAGE_BYTES))
				break;
		uint64_t offset = page_offset(device, device->generation % MAP_AREAS, number);
		if (run)
			result = media_write_direct(device->region.media, offset,
						    &(struct iovec){pages, run * PAGE_BYTES}, 1);
	}
	free(pages);
	return result;
}

static void save_device(struct page_tier *tier, struct page_device *device)
{
	pthread_mutex_lock(&tier->lock);
	bool wanted = device->changed && !device->failed;
	uint32_t released = device->awaiting;
	device->changed = false;
	device->awaiting = NO_SLOT;
	device->awaiting_count = 0;
	device->generation += wanted;
	pthread_mutex_unlock(&tier->lock);
	if (!wanted)
		return;

	const struct media *media = device->region.media;
	bool failed =
		media_sync_direct(media) || write_area(tier, device) || media_sync_direct(media);
	pthread_mutex_lock(&tier->lock);
	if (failed)
		device_fail(tier, device);
	for (; released; released = tier->slots[released].link)
		slot_unname(tier, released);
	tier_unlock(tier);
}

void map_save(struct page_tier *tier)
{
	pthread_mutex_lock(&tier->writing);
	pthread_mutex_lock(&tier->lock);
	tier->save_due = UINT64_MAX;
	pthread_mutex_unlock(&tier->lock);
	for (unsigned i = 0; i < tier->device_count; i++)
		save_device(tier, &tier->devices[i]);
	pthread_mutex_unlock(&tier->writing);
}

static struct map_page decode_page(const struct page_device *device, uint32_t number,
				   const uint8_t *bytes)
{
	struct reader in;
	if (envelope_open(bytes, PAGE_BYTES, &MAP_KIND, &in) || take_u64(&in) != device->region.id)
		return (struct map_page){0};
	struct map_page page = {.generation = take_u64(&in)};
	bool valid = take_u32(&in) == device->slot_count;
	valid &= take_u32(&in) == number;
	for (enum chance chance = 0; chance < CHANCE_COUNT; chance++) {
		page.chances[chance] = take_u32(&in) / CHANCE_UNIT;
		valid &= page.chances[chance] <= 1;
	}
	page.entries = take_bytes(&in, (size_t)slots_in_page(device, number) * ENTRY_BYTES);
	return valid && page.entries && reader_finished(&in) ? page : (struct map_page){0};
}

static void load_entry(struct page_tier *tier, uint32_t slot, const uint8_t *entry)
{
	struct cache_index *index = &tier->index;
	uint64_t key = load_le(entry, sizeof key);
	uint64_t sum = load_le(entry + sizeof key, SUM_BITS / 8);
	uint8_t code = entry[ENTRY_BYTES - 1];
	if (!code)
		return;
	/* Pages of different ages can name a key twice, or more keys than the tier holds. */
	if (code >= COUNT_OF(stored_ranks) || !index->capacity || index_find(index, key)) {
		slot_mark_changed(tier, slot);
		return;
	}
	enum rank rank = stored_ranks[code];
	if (rank == RANK_PINNED && !index_can_pin(index, 1))
		rank = RANK_PROVEN;
	slots_make_room(tier, 1);
	slot_take(tier, slot);
	tier->slots[slot].sum = sum;
	tier->slots[slot].named = true;
	index_insert(index, slot, key, rank, (struct ghost){0});
}

static void load_page(struct page_tier *tier, struct page_device *device, uint32_t number,
		      const uint8_t *first, const uint8_t *second)
{
	struct map_page pages[MAP_AREAS] = {decode_page(device, number, first),
					    decode_page(device, number, second)};
	unsigned area = pages[1].generation > pages[0].generation;
	const struct map_page *newer = &pages[area];
	if (!newer->generation)
		return;
	uint32_t count = slots_in_page(device, number);
	if (number == 0 || !pages[!area].generation ||
	    memcmp(newer->entries, pages[!area].entries, (size_t)count * ENTRY_BYTES) != 0)
		device->stale[number] |= (uint8_t)(1U << !area);
	device->generation = MAX(device->generation, newer->generation);
	if (number == 0 && device == tier->devices)
		memcpy(tier->chances, newer->chances, sizeof tier->chances);
	for (uint32_t i = 0; i < count; i++)
		load_entry(tier, device->first + number * MAP_PAGE_SLOTS + i,
			   newer->entries + (size_t)i * ENTRY_BYTES);
}

void map_load(struct page_tier *tier, struct page_device *device)
{
	uint8_t *pages = must_alloc_aligned(PAGE_BYTES, MAP_AREAS * RUN_BYTES);
	for (uint32_t number = 0; number < device->map_pages && !device->failed;
	     number += BATCH_PAGES) {
		uint32_t run = MIN(device->map_pages - number, BATCH_PAGES);
		for (unsigned area = 0; area < MAP_AREAS; area++)
			if (media_read_direct(device->region.media,
					      page_offset(device, area, number),
					      pages + area * RUN_BYTES, run * PAGE_BYTES))
				device_fail(tier, device);
		for (uint32_t i = 0; i < run && !device->failed; i++)
			load_page(tier, device, number + i, pages + i * PAGE_BYTES,
				  pages + RUN_BYTES + i * PAGE_BYTES);
	}
	free(pages);
}
