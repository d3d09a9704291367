/* The DRAM cache: pages in shards, each with its own lock and index. */
#pragma once

#include "tiers/cache/policy/admission.h"
#include "tiers/stats/counters.h"

struct dram;

/* Called with a shard locked. `bytes` is a whole page, or NULL in a cache of keys only. */
typedef void dram_visitor(void *context, uint64_t key, const uint8_t *bytes, bool reused);

/* Empty and of no size until dram_configure. `evicted` sees pages that have been read. */
struct dram *dram_create(struct counters *counters, bool keys_only, dram_visitor *evicted,
			 void *context);
void dram_destroy(struct dram *dram);
/* Keeps the most wanted pages. -ENOMEM, or -ENOSPC if the pinned ones would not fit. */
MUST_CHECK int dram_configure(struct dram *dram, uint64_t pages,
			      const struct replacement *replacement);

bool dram_get(struct dram *dram, uint64_t key, bool touch, uint8_t *to, size_t length);
/* Returns the standing that the page has afterwards. */
enum rank dram_put(struct dram *dram, uint64_t key, struct arrival arrival, const uint8_t *bytes,
		   size_t length);
/* RANK_REFUSED if it is absent. */
enum rank dram_rank(struct dram *dram, uint64_t key);
void dram_unpin(struct dram *dram, uint64_t key);
void dram_drop(struct dram *dram, uint64_t key);
/* Shows a copy of the `limit` most wanted pages that were read, in key order, with no lock held. */
void dram_visit_hot(struct dram *dram, uint64_t limit, dram_visitor *visit, void *context);
