/* The NVM page tier. Thread-safe; docs/format-page-tier.md gives its layout. */
#pragma once

#include "tiers/cache/common/types.h"
#include "tiers/cache/policy/policy.h"
#include "tiers/cache/policy/prices.h"

struct page_tier;

/* Loads the saved maps. A region with no `media` holds keys only, one for each of its pages. */
MUST_CHECK int page_tier_open(const struct cache_config *config, struct prices *prices,
			      struct page_tier **tier);
void page_tier_close(struct page_tier *tier);
/* With no `replacement`, only pinned pages are found. */
MUST_CHECK int page_tier_configure(struct page_tier *tier, const struct replacement *replacement,
				   double drive_writes_per_day);

/* As cache_get. */
unsigned page_tier_get(struct page_tier *tier, const struct frame_ref *frame, unsigned pages,
		       unsigned flags, uint8_t *const destinations[FRAME_PAGES]);

/* Returns which of the offer's pages it holds afterwards; for CAUSE_PIN, which are pinned. */
unsigned page_tier_put(struct page_tier *tier, const struct cache_offer *offer,
		       struct arrival arrival);
/* One whole page from the DRAM cache. `patient` waits for the device if the queue is full. */
void page_tier_put_page(struct page_tier *tier, uint64_t key, const uint8_t *bytes,
			struct arrival arrival, bool patient);
/* These pages are now in DRAM too, so their copies here are the first to give way. */
void page_tier_yield(struct page_tier *tier, const struct frame_ref *frame, unsigned pages);
void page_tier_unpin(struct page_tier *tier, const struct frame_ref *frame);
void page_tier_drop(struct page_tier *tier, const struct frame_ref *frame, unsigned pages);
bool page_tier_holds(struct page_tier *tier, uint64_t page_key);
struct cache_residence page_tier_locate(struct page_tier *tier, const struct frame_ref *frame);

/* Finishes the queued fills and saves the map. */
void page_tier_checkpoint(struct page_tier *tier);
uint64_t page_tier_scrub(struct page_tier *tier);

/* The tuned probabilities are saved with the map. Returns false if there were none. */
bool page_tier_recall(struct page_tier *tier, double chances[CHANCE_COUNT]);
void page_tier_remember(struct page_tier *tier, const double chances[CHANCE_COUNT]);
unsigned page_tier_failed_devices(const struct page_tier *tier);
