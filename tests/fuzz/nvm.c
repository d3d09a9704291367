/* What a mount reads from NVM: the log, its effects, and the page tier's map. */
#include <errno.h>
#include <stdlib.h>

#include "tests/fuzz/targets.h"
#include "tiers/cache/cache.h"
#include "tiers/log/log.h"
#include "tiers/log/overlay.h"

static void assert_ranges_in_order(struct overlay *overlay, uint64_t ino)
{
	struct pending_range range;
	for (uint64_t at = 0; overlay_next_range(overlay, ino, at, &range); at = range.end) {
		const struct piece *piece = &range.piece;
		assert(at <= range.start && range.start < range.end);
		assert(!piece->length ||
		       (piece->length <= FRAME_BYTES && piece->offset <= range.start &&
			range.end <= piece->offset + piece->length));
	}
}

static int visit_record(void *context, const struct pending_record *record)
{
	size_t *left = context;
	assert(*left > 0 && (record->deleted ? record->length == 0 : record->value != NULL));
	--*left;
	return 0;
}

void fuzz_effects(const uint8_t *bytes, size_t length)
{
	struct overlay *overlay = overlay_create();
	struct effect effect;
	size_t effects = 0;
	for (struct reader in = reader_of(bytes, length); in.left; effects++) {
		const uint8_t *start = in.at;
		if (effect_decode(&in, &effect))
			break;
		overlay_apply(overlay, reader_of(start, (size_t)(in.at - start)), 0);
		assert_ranges_in_order(overlay, effect.key.ino);
	}
	overlay_each_record(overlay, visit_record, &effects);
	overlay_destroy(overlay);
}

/* An emulated device that holds the input at `offset`, and zeros elsewhere. */
static struct media device_with(const uint8_t *bytes, size_t length, size_t offset, size_t size)
{
	struct media media = {.kind = MEDIA_EMULATED, .size = size, .fd = -1, .direct_fd = -1};
	media.map = memset(must_alloc_aligned(PAGE_BYTES, size), 0, size);
	if (length)
		memcpy(media.map + offset, bytes, MIN(length, size - offset));
	return media;
}

void fuzz_log(const uint8_t *bytes, size_t length)
{
	struct label label = {.log_size = PAGE_BYTES};
	struct media media =
		device_with(bytes, length, LABEL_AREA_BYTES, LABEL_AREA_BYTES + PAGE_BYTES);
	struct overlay *overlay = overlay_create();
	struct counters counters = {0};
	struct log log;
	struct error error;
	log_init(&log, &media, &label, 0, &counters);
	if (log_replay(&log, true, overlay_apply, overlay, &error) == 0)
		assert(log.durable <= log.head && log.head <= log.capacity &&
		       overlay_data_bytes(overlay) <= log.head);
	log_destroy(&log);
	overlay_destroy(overlay);
	free(media.map);
}

static int refuse_frame(UNUSED void *context, UNUSED const struct frame_ref *frame,
			UNUSED const uint8_t *stored, UNUSED uint8_t *raw)
{
	return -EBADMSG;
}

static struct cache *open_cache(const struct media *media, struct counters *counters)
{
	struct options options;
	options_init(&options);
	struct cache_config config = {.options = options.cache,
				      .counters = counters,
				      .regions = {{.media = media, .length = media->size}},
				      .region_count = 1,
				      .manual = true,
				      .decode = refuse_frame};
	config.options.dram = 0;
	config.options.policy = POLICY_PAGING;
	struct cache *cache;
	struct error error;
	int result = cache_open(&config, &cache, &error);
	assert(result == 0);
	return cache;
}

static void offer_frames(struct cache *cache, uint64_t first_id)
{
	static const uint8_t zeros[FRAME_MAX_STORED];
	for (uint64_t id = first_id; id < first_id + 3; id++) {
		struct frame_ref frame = {
			.id = id, .stored_length = FRAME_MAX_STORED, .raw_length = FRAME_BYTES};
		cache_offer(cache, &(struct cache_offer){.frame = &frame,
							 .pages = page_mask(0, FRAME_BYTES),
							 .flags = CACHE_WARM,
							 .raw = zeros,
							 .stored = zeros});
	}
	cache_checkpoint(cache);
}

/* The input is a list of changes to a saved map, each a 16-bit offset and a byte. */
void fuzz_page_map(const uint8_t *bytes, size_t length)
{
	enum { DEVICE_BYTES = 24 * PAGE_BYTES };
	static struct media saved;
	struct counters counters = {0};
	if (!saved.map) {
		saved = device_with(NULL, 0, 0, DEVICE_BYTES);
		struct cache *cache = open_cache(&saved, &counters);
		offer_frames(cache, 1);
		assert(counters.pages_used_bytes > 0);
		cache_close(cache);
		counters = (struct counters){0};
	}
	struct media media = device_with(saved.map, DEVICE_BYTES, 0, DEVICE_BYTES);
	for (struct reader in = reader_of(bytes, length); in.left >= 3;) {
		/* Only the front of each page, where a map this small lies. */
		uint16_t place = take_u16(&in);
		media.map[(place >> 9) % 8 * PAGE_BYTES + place % 512] = take_u8(&in);
	}
	struct cache *cache = open_cache(&media, &counters);
	offer_frames(cache, 3);
	cache_scrub(cache);
	assert(counters.pages_used_bytes <= counters.pages_capacity_bytes);
	cache_close(cache);
	free(media.map);
}
