/* Routes pages between the DRAM cache and the page tier, as the policy says. */
#include "tiers/cache/cache.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>

#include "tiers/cache/common/keys.h"
#include "tiers/cache/dram/dram.h"
#include "tiers/cache/tuning.h"

enum { TIME_ONE_IN = 61 /* reads */ };

struct cache {
	struct counters *counters;
	struct dram *dram;
	struct page_tier *pages;
	struct tuning tuning;
	bool timed;

	pthread_mutex_t lock;
	struct cache_options options; /* lock */
};

static bool has_dram(const struct cache *cache)
{
	return cache->counters->dram_capacity_bytes;
}

static bool has_pages(const struct cache *cache)
{
	return cache->counters->pages_capacity_bytes;
}

static bool uses_pages(const struct cache *cache)
{
	return has_pages(cache) && cache->tuning.policy->nvm;
}

uint64_t cache_bytes(const struct cache *cache)
{
	return cache->counters->dram_capacity_bytes + cache->counters->pages_capacity_bytes;
}

static struct arrival arrive(struct cache *cache, enum chance chance, enum cause cause)
{
	return tuning_arrive(&cache->tuning, chance, cause);
}

static void demote(void *context, uint64_t key, const uint8_t *bytes, bool reused)
{
	struct cache *cache = context;
	if (uses_pages(cache) && cache->tuning.policy->demotes)
		page_tier_put_page(cache->pages, key, bytes,
				   arrive(cache, CHANCE_NR, reused ? CAUSE_REUSE : CAUSE_DEMOTION),
				   false);
}

static int apply(struct cache *cache, const struct cache_options *options, struct error *error)
{
	const struct policy *policy = policy_of(options->policy);
	int result = dram_configure(cache->dram, policy->dram ? options->dram / PAGE_BYTES : 0,
				    policy->dram ? policy->dram : &replacement_lru);
	if (result == -ENOSPC)
		return error_set(error, result,
				 "the pinned data would not fit in DRAM; unpin some first");
	if (!result)
		result = page_tier_configure(cache->pages, policy->nvm, options->nvm_dwpd);
	if (result)
		return error_errno(error, result, "cannot set up the caches; lower dram");

	tuning_configure(&cache->tuning, options);
	cache->options = *options;
	return 0;
}

int cache_reconfigure(struct cache *cache, const struct cache_options *options, struct error *error)
{
	pthread_mutex_lock(&cache->lock);
	int result = apply(cache, options, error);
	pthread_mutex_unlock(&cache->lock);
	return result;
}

int cache_open(const struct cache_config *config, struct cache **opened, struct error *error)
{
	struct cache *cache = must_calloc(1, sizeof *cache);
	tuning_init(&cache->tuning, config);
	int result = page_tier_open(config, &cache->tuning.prices, &cache->pages);
	if (result) {
		free(cache);
		return error_errno(error, result, "cannot set up the page tier; lower nvm_size");
	}
	cache->counters = config->counters;
	cache->timed = !config->manual;
	cache->tuning.pages = cache->pages;
	cache->dram = dram_create(config->counters, config->simulated, demote, cache);
	pthread_mutex_init(&cache->lock, NULL);
	result = cache_reconfigure(cache, &config->options, error);
	if (result)
		cache_close(cache);
	else
		*opened = cache;
	return result;
}

void cache_close(struct cache *cache)
{
	page_tier_close(cache->pages);
	dram_destroy(cache->dram);
	pthread_mutex_destroy(&cache->lock);
	free(cache);
}

static void preserve(void *context, uint64_t key, const uint8_t *bytes, bool reused)
{
	struct cache *cache = context;
	struct arrival arrival = arrive(cache, CHANCE_NR, reused ? CAUSE_REUSE : CAUSE_NEIGHBOUR);
	arrival.drawn |= arrival.takes_room;
	if (arrival.drawn)
		page_tier_put_page(cache->pages, key, bytes, arrival, true);
}

void cache_checkpoint(struct cache *cache)
{
	/* What is read most may be in DRAM alone, and is what a restart would miss most. */
	if (uses_pages(cache))
		dram_visit_hot(cache->dram, cache->counters->pages_capacity_bytes / PAGE_BYTES,
			       preserve, cache);
	page_tier_checkpoint(cache->pages);
}

static enum cause cause_of(const struct cache *cache, unsigned flags)
{
	bool stream = flags & CACHE_STREAM && cache->tuning.policy->resists_streams;
	if (flags & (CACHE_PIN | CACHE_WARM))
		return flags & CACHE_PIN ? CAUSE_PIN : CAUSE_WARM;
	if (flags & CACHE_WRITTEN)
		return stream ? CAUSE_BULK_WRITE : CAUSE_WRITE;
	return stream ? CAUSE_SCAN : CAUSE_READ;
}

/* Returns the pages that DRAM took. */
static unsigned promote(struct cache *cache, const struct frame_ref *frame, unsigned pages,
			unsigned flags, uint8_t *const destinations[FRAME_PAGES])
{
	enum cause cause = cause_of(cache, flags);
	if (cause == CAUSE_READ && cache->tuning.policy->demotes)
		cause = CAUSE_PROMOTION;
	unsigned promoted = 0;
	while (pages) {
		unsigned page = take_page(&pages);
		if (dram_put(cache->dram, cache_key(frame->id, page),
			     arrive(cache, CHANCE_DR, cause), destinations[page],
			     length_in_page(frame->raw_length, page)) >= RANK_NEW)
			promoted |= 1U << page;
	}
	if (promoted && cache->tuning.policy->demotes)
		page_tier_yield(cache->pages, frame, promoted);
	return promoted;
}

static void count(_Atomic uint64_t *hits, _Atomic uint64_t *misses, unsigned sought, unsigned found)
{
	if (found)
		counter_add(hits, count_pages(found));
	if (sought & ~found)
		counter_add(misses, count_pages(sought & ~found));
}

/* `since` is 0 for a read that is not timed. Returns it for the next step. */
static uint64_t clock_step(struct cache *cache, uint64_t since, enum move move, unsigned pages)
{
	if (!since)
		return 0;
	uint64_t now = monotonic_ns();
	prices_observe(&cache->tuning.prices, move, now - since, count_pages(pages));
	return now;
}

bool cache_holds(struct cache *cache, const struct frame_ref *frame, unsigned page)
{
	uint64_t key = cache_key(frame->id, page);
	return dram_rank(cache->dram, key) != RANK_REFUSED || page_tier_holds(cache->pages, key);
}

/* Without one of its pages the frame has to be fetched anyway, so a stream past the cutoff seeks no
 * further. */
static bool lacks_first(struct cache *cache, const struct frame_ref *frame, unsigned pages)
{
	return !cache_holds(cache, frame, take_page(&pages));
}

unsigned cache_get(struct cache *cache, const struct frame_ref *frame, unsigned pages,
		   unsigned flags, uint8_t *const destinations[FRAME_PAGES])
{
	struct counters *counters = cache->counters;
	if (flags & CACHE_PAST_CUTOFF && cache->tuning.policy->resists_streams &&
	    lacks_first(cache, frame, pages)) {
		counter_add(&counters->dram_misses, count_pages(pages));
		counter_add(&counters->pages_misses, count_pages(pages));
		return 0;
	}
	bool timed =
		cache->timed && (counters->dram_hits + counters->dram_misses) % TIME_ONE_IN == 0;
	uint64_t since = timed ? monotonic_ns() : 0;
	unsigned in_dram = 0;
	for (unsigned left = has_dram(cache) ? pages : 0; left;) {
		unsigned page = take_page(&left);
		if (dram_get(cache->dram, cache_key(frame->id, page), !(flags & CACHE_PEEK),
			     destinations[page], length_in_page(frame->raw_length, page)))
			in_dram |= 1U << page;
	}
	since = clock_step(cache, since, MOVE_DRAM_READ, in_dram);
	unsigned rest = pages & ~in_dram;
	unsigned in_nvm = 0;
	if (rest && counters->pages_used_bytes)
		in_nvm = page_tier_get(cache->pages, frame, rest, flags, destinations);
	since = clock_step(cache, since, MOVE_NVM_READ, in_nvm);
	if (flags & CACHE_PEEK)
		return in_dram | in_nvm;

	count(&counters->dram_hits, &counters->dram_misses, pages, in_dram);
	count(&counters->pages_hits, &counters->pages_misses, rest, in_nvm);
	if (has_dram(cache))
		clock_step(cache, since, MOVE_DRAM_WRITE,
			   promote(cache, frame, in_nvm, flags, destinations));
	tuning_tick(&cache->tuning);
	return in_dram | in_nvm;
}

/* Returns the pages that have at least the standing `least` afterwards. */
static unsigned offer_to_dram(struct cache *cache, const struct cache_offer *offer, unsigned pages,
			      struct arrival arrival, enum rank least)
{
	unsigned held = 0;
	while (pages) {
		unsigned page = take_page(&pages);
		if (dram_put(cache->dram, cache_key(offer->frame->id, page), arrival,
			     page_at(offer->raw, page),
			     length_in_page(offer->frame->raw_length, page)) >= least)
			held |= 1U << page;
	}
	return held;
}

/* In the page tier if there is one, since a pin in DRAM ends with the daemon. */
static int pin(struct cache *cache, const struct cache_offer *offer)
{
	struct arrival arrival = {.cause = CAUSE_PIN};
	unsigned pinned = has_pages(cache)
				  ? page_tier_put(cache->pages, offer, arrival)
				  : offer_to_dram(cache, offer, offer->pages, arrival, RANK_PINNED);
	return pinned == offer->pages ? 0 : -ENOSPC;
}

static void warm(struct cache *cache, const struct cache_offer *offer)
{
	struct arrival arrival = {.cause = CAUSE_WARM};
	const struct counters *counters = cache->counters;
	unsigned held = uses_pages(cache) ? page_tier_put(cache->pages, offer, arrival) : 0;
	if (counters->dram_used_bytes < counters->dram_capacity_bytes)
		held = 0;
	offer_to_dram(cache, offer, offer->pages & ~held, arrival, RANK_NEW);
}

static void place(struct cache *cache, const struct cache_offer *offer, enum cause cause)
{
	const struct counters *counters = cache->counters;
	bool written = offer->flags & CACHE_WRITTEN;
	unsigned in_dram = 0;
	if (has_dram(cache)) {
		struct arrival arrival = arrive(cache, written ? CHANCE_DW : CHANCE_DR, cause);
		/* A tuned dr governs copies from NVM; DRAM is the way in for the rest. */
		arrival.drawn |= arrival.takes_room && !written;
		in_dram = offer_to_dram(cache, offer, offer->pages, arrival, RANK_NEW);
		arrival.cause = CAUSE_NEIGHBOUR;
		if (!written && counters->dram_used_bytes < counters->dram_capacity_bytes)
			offer_to_dram(cache, offer, frame_all_pages(offer->frame) & ~offer->pages,
				      arrival, RANK_NEW);
	}
	if (!uses_pages(cache))
		return;
	struct arrival arrival = arrive(cache, written ? CHANCE_NW : CHANCE_NR, cause);
	arrival.in_dram = cache->tuning.policy->demotes && in_dram == offer->pages;
	page_tier_put(cache->pages, offer, arrival);
}

int cache_offer(struct cache *cache, const struct cache_offer *given)
{
	struct cache_offer offer = *given;
	offer.pages &= frame_all_pages(offer.frame);
	prices_observe(&cache->tuning.prices, MOVE_BACKING_READ, cache->timed ? offer.cost_ns : 0,
		       count_pages(offer.pages));
	enum cause cause = cause_of(cache, offer.flags);
	if (cause == CAUSE_PIN)
		return pin(cache, &offer);
	if (cause == CAUSE_WARM)
		warm(cache, &offer);
	else if (cause != CAUSE_BULK_WRITE &&
		 !(cause == CAUSE_SCAN && offer.flags & CACHE_PAST_CUTOFF))
		place(cache, &offer, cause);
	return 0;
}

void cache_unpin(struct cache *cache, const struct frame_ref *frame)
{
	for (unsigned page = 0; page < FRAME_PAGES; page++)
		dram_unpin(cache->dram, cache_key(frame->id, page));
	page_tier_unpin(cache->pages, frame);
}

void cache_drop(struct cache *cache, const struct frame_ref *frame, unsigned pages)
{
	for (unsigned left = pages; left;)
		dram_drop(cache->dram, cache_key(frame->id, take_page(&left)));
	page_tier_drop(cache->pages, frame, pages);
}

struct cache_residence cache_locate(struct cache *cache, const struct frame_ref *frame)
{
	struct cache_residence residence = page_tier_locate(cache->pages, frame);
	for (unsigned page = 0; page < FRAME_PAGES; page++) {
		enum rank rank = dram_rank(cache->dram, cache_key(frame->id, page));
		residence.dram |= (unsigned)(rank != RANK_REFUSED) << page;
		residence.pinned |= (unsigned)(rank == RANK_PINNED) << page;
	}
	return residence;
}

struct cache_status cache_status(struct cache *cache)
{
	pthread_mutex_lock(&cache->lock);
	struct cache_status status = {.options = cache->options,
				      .dr = cache->tuning.chances[CHANCE_DR],
				      .dw = cache->tuning.chances[CHANCE_DW],
				      .nr = cache->tuning.chances[CHANCE_NR],
				      .nw = cache->tuning.chances[CHANCE_NW],
				      .tuning = cache->tuning.searching,
				      .failed_devices = page_tier_failed_devices(cache->pages)};
	pthread_mutex_unlock(&cache->lock);
	return status;
}

uint64_t cache_scrub(struct cache *cache)
{
	return page_tier_scrub(cache->pages);
}
