/*
 * The saved map. Saves go to two areas in turn and write only the pages in which that area is
 * behind. Each page stands alone, so a torn or damaged one falls back on its twin.
 */
#include <math.h>
#include <stdlib.h>

#include "tiers/cache/page_state.h"
#include "tiers/envelope.h"

#define MAP_MAGIC "NVTPGMAP"
#define CHANCE_UNIT 1e9

/* A larger map is saved less often, so that saving takes the same small share of the device. */
#define SAVE_AFTER_NS (4 * SECOND)
#define SAVE_AFTER_NS_PER_SLOT (10 * MICROSECOND)

enum { ENTRY_BYTES = 16, ALL_AREAS = (1 << MAP_AREAS) - 1, RUN_BYTES = BATCH_PAGES * PAGE_BYTES };

/* As stored, whatever becomes of enum rank. 0 is an empty slot. */
static const enum rank stored_ranks[] = {RANK_REFUSED, RANK_UNREAD, RANK_SCANNED,
					 RANK_NEW,     RANK_PROVEN, RANK_PINNED};

struct map_page {
	uint64_t generation; /* 0: not valid */
	double chances[CHANCE_COUNT];
	const uint8_t *entries;
};

static uint64_t page_offset(const struct page_device *device, unsigned area, uint32_t index)
{
	return device->region.offset + ((uint64_t)area * device->map_pages + index) * PAGE_BYTES;
}

static uint32_t slots_in_page(const struct page_device *device, uint32_t index)
{
	return MIN(device->slot_count - MIN(device->slot_count, index * MAP_PAGE_SLOTS),
		   MAP_PAGE_SLOTS);
}

void map_touch(struct page_tier *tier, uint32_t slot)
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
	alarm_set(&tier->filler, MAX(tier->save_due, tier->rest_until));
}

static void encode_entry(struct page_tier *tier, uint32_t slot, struct writer *out)
{
	struct slot *state = &tier->slots[slot];
	uint8_t code = 0;
	if (state->live && !state->queued) {
		state->named = true;
		while (stored_ranks[code] != directory_rank(&tier->directory, slot))
			code++;
	}
	put_u64(out, code ? tier->directory.entries[slot].key : 0);
	put_le(out, code ? state->sum : 0, SUM_BITS / 8);
	put_u8(out, code);
}

/* Returns false if the area already has this page. */
static bool encode_page(struct page_tier *tier, struct page_device *device, uint32_t index,
			uint8_t *page)
{
	unsigned area_bit = 1U << device->generation % MAP_AREAS;
	pthread_mutex_lock(&tier->lock);
	bool stale = device->stale[index] & area_bit;
	if (stale) {
		device->stale[index] &= (uint8_t)~area_bit;
		memset(page, 0, PAGE_BYTES);
		struct writer out = envelope_begin(page, PAGE_BYTES, MAP_MAGIC);
		put_u64(&out, device->region.id);
		put_u64(&out, device->generation);
		put_u32(&out, device->slot_count);
		put_u32(&out, index);
		for (enum chance chance = 0; chance < CHANCE_COUNT; chance++)
			put_u32(&out, (uint32_t)lround(tier->chances[chance] * CHANCE_UNIT));
		for (uint32_t i = 0; i < slots_in_page(device, index); i++)
			encode_entry(tier, device->first + index * MAP_PAGE_SLOTS + i, &out);
		envelope_end(&out);
		fill_charge(tier, PAGE_BYTES);
	}
	pthread_mutex_unlock(&tier->lock);
	return stale;
}

static int write_area(struct page_tier *tier, struct page_device *device)
{
	uint8_t *pages = must_alloc_aligned(PAGE_BYTES, RUN_BYTES);
	int result = 0;
	for (uint32_t index = 0, run; index < device->map_pages && !result; index += MAX(run, 1)) {
		for (run = 0; run < BATCH_PAGES && index + run < device->map_pages; run++)
			if (!encode_page(tier, device, index + run, pages + run * PAGE_BYTES))
				break;
		uint64_t offset = page_offset(device, device->generation % MAP_AREAS, index);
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

static struct map_page decode_page(const struct page_device *device, uint32_t index,
				   const uint8_t *bytes)
{
	struct reader in;
	if (envelope_open(bytes, PAGE_BYTES, MAP_MAGIC, &in) || take_u64(&in) != device->region.id)
		return (struct map_page){0};
	struct map_page page = {.generation = take_u64(&in)};
	bool valid = take_u32(&in) == device->slot_count;
	valid &= take_u32(&in) == index;
	for (enum chance chance = 0; chance < CHANCE_COUNT; chance++) {
		page.chances[chance] = take_u32(&in) / CHANCE_UNIT;
		valid &= page.chances[chance] <= 1;
	}
	page.entries = take_bytes(&in, (size_t)slots_in_page(device, index) * ENTRY_BYTES);
	return valid && page.entries && reader_finished(&in) ? page : (struct map_page){0};
}

static void load_entry(struct page_tier *tier, uint32_t slot, const uint8_t *entry)
{
	struct directory *directory = &tier->directory;
	uint64_t key = load_le(entry, sizeof key);
	uint64_t sum = load_le(entry + sizeof key, SUM_BITS / 8);
	uint8_t code = entry[ENTRY_BYTES - 1];
	if (!code)
		return;
	/* Pages of different ages can name a key twice, or more keys than the tier holds. */
	if (code >= COUNT_OF(stored_ranks) || !directory->capacity ||
	    directory_find(directory, key)) {
		map_touch(tier, slot);
		return;
	}
	enum rank rank = stored_ranks[code];
	if (rank == RANK_PINNED && !directory_can_pin(directory, 1))
		rank = RANK_PROVEN;
	slots_make_room(tier, 1);
	slot_take(tier, slot);
	tier->slots[slot].sum = sum;
	tier->slots[slot].named = true;
	directory_insert(directory, slot, key, rank, (struct ghost){0});
}

static void load_page(struct page_tier *tier, struct page_device *device, uint32_t index,
		      const uint8_t *first, const uint8_t *second)
{
	struct map_page pages[MAP_AREAS] = {decode_page(device, index, first),
					    decode_page(device, index, second)};
	unsigned area = pages[1].generation > pages[0].generation;
	const struct map_page *newer = &pages[area];
	if (!newer->generation)
		return;
	uint32_t count = slots_in_page(device, index);
	if (index == 0 || !pages[!area].generation ||
	    memcmp(newer->entries, pages[!area].entries, (size_t)count * ENTRY_BYTES) != 0)
		device->stale[index] |= (uint8_t)(1U << !area);
	device->generation = MAX(device->generation, newer->generation);
	if (index == 0 && device == tier->devices)
		memcpy(tier->chances, newer->chances, sizeof tier->chances);
	for (uint32_t i = 0; i < count; i++)
		load_entry(tier, device->first + index * MAP_PAGE_SLOTS + i,
			   newer->entries + (size_t)i * ENTRY_BYTES);
}

void map_load(struct page_tier *tier, struct page_device *device)
{
	uint8_t *pages = must_alloc_aligned(PAGE_BYTES, MAP_AREAS * RUN_BYTES);
	for (uint32_t index = 0; index < device->map_pages && !device->failed;
	     index += BATCH_PAGES) {
		uint32_t run = MIN(device->map_pages - index, BATCH_PAGES);
		for (unsigned area = 0; area < MAP_AREAS; area++)
			if (media_read_direct(device->region.media,
					      page_offset(device, area, index),
					      pages + area * RUN_BYTES, run * PAGE_BYTES))
				device_fail(tier, device);
		for (uint32_t i = 0; i < run && !device->failed; i++)
			load_page(tier, device, index + i, pages + i * PAGE_BYTES,
				  pages + RUN_BYTES + i * PAGE_BYTES);
	}
	free(pages);
}
