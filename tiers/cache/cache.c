#include "tiers/cache/cache.h"

#include <errno.h>
#include <stdlib.h>

#include "meta/format.h"
#include "tiers/cache/dram.h"
#include "tiers/cache/keys.h"
#include "tiers/policy/policy.h"

struct cache {
	struct cache_config config;
	struct dram *dram;
};

static void let_go(void *context UNUSED, uint64_t key UNUSED, const uint8_t *bytes UNUSED,
		   bool reused UNUSED)
{
}

int cache_reconfigure(struct cache *cache, const struct cache_options *options, struct error *error)
{
	int result = dram_configure(cache->dram, options->dram / PAGE_BYTES, &replacement_lru);
	if (result)
		return error_errno(error, result, "cannot set up the DRAM cache");
	cache->config.options = *options;
	return 0;
}

int cache_open(const struct cache_config *config, struct cache **cache, struct error *error)
{
	*cache = must_calloc(1, sizeof **cache);
	(*cache)->config = *config;
	(*cache)->dram = dram_create(config->counters, false, let_go, NULL);
	return cache_reconfigure(*cache, &config->options, error);
}

void cache_close(struct cache *cache)
{
	dram_destroy(cache->dram);
	free(cache);
}

void cache_checkpoint(struct cache *cache UNUSED) {}

unsigned cache_get(struct cache *cache, const struct frame_ref *frame, unsigned pages,
		   unsigned flags, uint8_t *const destinations[FRAME_PAGES],
		   struct cache_loan loans[FRAME_PAGES] UNUSED)
{
	unsigned found = 0;
	for (unsigned left = pages; left;) {
		unsigned page = take_page(&left);
		if (dram_get(cache->dram, cache_key(frame->id, page), !(flags & CACHE_PEEK),
			     destinations[page], length_in_page(frame->raw_length, page)))
			found |= 1U << page;
	}
	counter_add(&cache->config.counters->dram_hits, count_pages(found));
	counter_add(&cache->config.counters->dram_misses, count_pages(pages & ~found));
	return found;
}

void cache_return(struct cache *cache UNUSED, struct cache_loan loan UNUSED) {}

int cache_offer(struct cache *cache, const struct cache_offer *offer)
{
	if (offer->flags & CACHE_WRITTEN)
		return 0;
	for (unsigned left = offer->pages & frame_all_pages(offer->frame); left;) {
		unsigned page = take_page(&left);
		dram_put(cache->dram, cache_key(offer->frame->id, page),
			 (struct arrival){.cause = CAUSE_READ, .drawn = true},
			 page_at(offer->raw, page), length_in_page(offer->frame->raw_length, page));
	}
	return offer->flags & CACHE_PIN ? -ENOSPC : 0;
}

void cache_unpin(struct cache *cache UNUSED, const struct frame_ref *frame UNUSED) {}

void cache_drop(struct cache *cache, const struct frame_ref *frame, unsigned pages)
{
	while (pages)
		dram_drop(cache->dram, cache_key(frame->id, take_page(&pages)));
}

struct cache_residence cache_locate(struct cache *cache, const struct frame_ref *frame)
{
	struct cache_residence residence = {0};
	for (unsigned page = 0; page < FRAME_PAGES; page++)
		if (dram_rank(cache->dram, cache_key(frame->id, page)) != RANK_REFUSED)
			residence.dram |= 1U << page;
	return residence;
}

struct cache_status cache_status(struct cache *cache)
{
	return (struct cache_status){.options = cache->config.options, .dr = 1};
}

uint64_t cache_scrub(struct cache *cache UNUSED)
{
	return 0;
}
