#include "tiers/cache/dram/dram.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "meta/format.h"
#include "meta/util/array.h"
#include "meta/util/mix.h"

/* Smaller shards would cost hits, as their loads differ by chance. */
enum { MAX_SHARDS = 32, MIN_SHARD_PAGES = 4096 };

struct shard {
	struct cache_index index;
	uint8_t *pages;
	uint32_t slots_touched; /* slots above it have never been used */
	uint32_t free_slot;	/* a list through the index's `chain` fields */
};

struct dram {
	struct counters *counters;
	bool keys_only;
	dram_visitor *evicted;
	void *context;
	_Atomic uint32_t shard_count; /* changes only with every lock held */
	uint64_t capacity;	      /* likewise */
	struct {
		_Alignas(64) pthread_mutex_t lock;
		struct shard shard; /* lock */
	} lanes[MAX_SHARDS];
};

struct dram *dram_create(struct counters *counters, bool keys_only, dram_visitor *evicted,
			 void *context)
{
	struct dram *dram = must_alloc_aligned(_Alignof(struct dram), sizeof *dram);
	*dram = (struct dram){.counters = counters,
			      .keys_only = keys_only,
			      .evicted = evicted,
			      .context = context,
			      .shard_count = 1};
	for (unsigned i = 0; i < MAX_SHARDS; i++)
		pthread_mutex_init(&dram->lanes[i].lock, NULL);
	return dram;
}

static void shard_free(struct shard *shard)
{
	if (shard->pages)
		munmap(shard->pages, (size_t)shard->index.capacity * PAGE_BYTES);
	index_free(&shard->index);
	*shard = (struct shard){0};
}

void dram_destroy(struct dram *dram)
{
	for (unsigned i = 0; i < MAX_SHARDS; i++) {
		shard_free(&dram->lanes[i].shard);
		pthread_mutex_destroy(&dram->lanes[i].lock);
	}
	free(dram);
}

static uint32_t shard_index(uint64_t key, uint32_t shard_count)
{
	return shard_count > 1 ? mix_reduce(mix(~key), shard_count) : 0;
}

static struct shard *lock_shard(struct dram *dram, uint64_t key, pthread_mutex_t **lock)
{
	for (;;) {
		uint32_t count = atomic_load_explicit(&dram->shard_count, memory_order_relaxed);
		uint32_t lane = shard_index(key, count);
		*lock = &dram->lanes[lane].lock;
		pthread_mutex_lock(*lock);
		if (count == atomic_load_explicit(&dram->shard_count, memory_order_relaxed))
			return &dram->lanes[lane].shard;
		pthread_mutex_unlock(*lock);
	}
}

static uint8_t *slot_bytes(const struct shard *shard, uint32_t slot)
{
	return shard->pages ? shard->pages + (size_t)(slot - 1) * PAGE_BYTES : NULL;
}

static uint32_t take_unused_slot(struct shard *shard)
{
	uint32_t slot = shard->free_slot;
	if (!slot)
		return ++shard->slots_touched;
	shard->free_slot = shard->index.entries[slot].chain;
	return slot;
}

bool dram_get(struct dram *dram, uint64_t key, bool touch, uint8_t *to, size_t length)
{
	pthread_mutex_t *lock;
	struct shard *shard = lock_shard(dram, key, &lock);
	uint32_t slot = index_find(&shard->index, key);
	if (slot && touch)
		index_touch(&shard->index, slot);
	if (slot && shard->pages)
		memcpy(to, slot_bytes(shard, slot), length);
	pthread_mutex_unlock(lock);
	return slot;
}

static uint32_t make_room(struct dram *dram, struct shard *shard)
{
	struct cache_index *index = &shard->index;
	if (index->count < index->capacity) {
		counter_add(&dram->counters->dram_used_bytes, PAGE_BYTES);
		return take_unused_slot(shard);
	}
	uint32_t slot = index_evict(index);
	struct index_mark mark = index->marks[slot];
	if (mark.list != LIST_SPARE)
		dram->evicted(dram->context, index->entries[slot].key, slot_bytes(shard, slot),
			      mark.reused);
	return slot;
}

enum rank dram_put(struct dram *dram, uint64_t key, struct arrival arrival, const uint8_t *bytes,
		   size_t length)
{
	pthread_mutex_t *lock;
	struct shard *shard = lock_shard(dram, key, &lock);
	struct cache_index *index = &shard->index;
	uint32_t slot = index_find(index, key);
	struct verdict verdict = {.rank = RANK_REFUSED};
	if (slot)
		admission_repeat(index, slot, arrival.cause);
	else
		verdict = admission_judge(index, key, arrival);
	if (verdict.rank != RANK_REFUSED) {
		slot = make_room(dram, shard);
		admission_enter(index, slot, key, verdict);
		counter_add(&dram->counters->dram_written_bytes, PAGE_BYTES);
		if (shard->pages) {
			memcpy(slot_bytes(shard, slot), bytes, length);
			memset(slot_bytes(shard, slot) + length, 0, PAGE_BYTES - length);
		}
	}
	enum rank rank = slot ? index_rank(index, slot) : RANK_REFUSED;
	pthread_mutex_unlock(lock);
	return rank;
}

enum rank dram_rank(struct dram *dram, uint64_t key)
{
	pthread_mutex_t *lock;
	struct cache_index *index = &lock_shard(dram, key, &lock)->index;
	uint32_t slot = index_find(index, key);
	enum rank rank = slot ? index_rank(index, slot) : RANK_REFUSED;
	pthread_mutex_unlock(lock);
	return rank;
}

void dram_unpin(struct dram *dram, uint64_t key)
{
	pthread_mutex_t *lock;
	struct cache_index *index = &lock_shard(dram, key, &lock)->index;
	uint32_t slot = index_find(index, key);
	if (slot && index_rank(index, slot) == RANK_PINNED)
		index_set_rank(index, slot, RANK_NEW);
	pthread_mutex_unlock(lock);
}

void dram_drop(struct dram *dram, uint64_t key)
{
	pthread_mutex_t *lock;
	struct shard *shard = lock_shard(dram, key, &lock);
	uint32_t slot = index_find(&shard->index, key);
	if (slot) {
		index_remove(&shard->index, slot);
		shard->index.entries[slot].chain = shard->free_slot;
		shard->free_slot = slot;
		counter_subtract(&dram->counters->dram_used_bytes, PAGE_BYTES);
	}
	pthread_mutex_unlock(lock);
}

struct hot_page {
	uint64_t key;
	bool reused;
};

static int compare_keys(const void *left, const void *right)
{
	uint64_t first = ((const struct hot_page *)left)->key;
	uint64_t second = ((const struct hot_page *)right)->key;
	return (first > second) - (first < second);
}

static uint32_t list_hottest(const struct cache_index *index, struct hot_page *pages,
			     uint32_t limit)
{
	uint32_t count = 0;
	for (int list = LIST_PROTECTED; list >= LIST_SPARE; list--)
		for (uint32_t slot = index->lists[list].newest; slot && count < limit;
		     slot = index->entries[slot].older)
			if (!index->marks[slot].unread)
				pages[count++] = (struct hot_page){index->entries[slot].key,
								   index->marks[slot].reused};
	return count;
}

void dram_visit_hot(struct dram *dram, uint64_t limit, dram_visitor *visit, void *context)
{
	uint32_t shard_count = dram->shard_count;
	ARRAY_OF(struct hot_page) hot = {0};
	for (uint32_t i = 0; i < shard_count; i++) {
		const struct cache_index *index = &dram->lanes[i].shard.index;
		pthread_mutex_lock(&dram->lanes[i].lock);
		uint32_t most = (uint32_t)MIN(limit / shard_count, index->count);
		array_reserve(&hot, hot.count + most + 1);
		hot.count += list_hottest(index, hot.items + hot.count, most);
		pthread_mutex_unlock(&dram->lanes[i].lock);
	}
	array_sort(&hot, compare_keys);
	uint8_t bytes[PAGE_BYTES];
	for (size_t i = 0; i < hot.count; i++)
		if (dram_get(dram, hot.items[i].key, false, bytes, sizeof bytes))
			visit(context, hot.items[i].key, bytes, hot.items[i].reused);
	array_free(&hot);
}

static int shard_init(struct shard *shard, uint64_t capacity, bool keys_only,
		      const struct replacement *replacement)
{
	if (capacity > INDEX_MAX_SLOTS ||
	    index_init(&shard->index, (uint32_t)capacity, (uint32_t)capacity, replacement))
		return -ENOMEM;
	if (keys_only || !capacity)
		return 0;
	void *pages = mmap(NULL, capacity * PAGE_BYTES, PROT_READ | PROT_WRITE,
			   MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (pages == MAP_FAILED)
		return -ENOMEM;
	prefer_huge_pages(pages, capacity * PAGE_BYTES);
	shard->pages = pages;
	return 0;
}

static int check_pins_fit(const struct dram *dram, const struct shard *shards, uint32_t count)
{
	uint32_t pins[MAX_SHARDS] = {0};
	for (uint32_t i = 0; i < dram->shard_count; i++) {
		const struct cache_index *old = &dram->lanes[i].shard.index;
		for (uint32_t slot = old->lists[LIST_PINNED].oldest; slot;
		     slot = old->entries[slot].newer)
			pins[shard_index(old->entries[slot].key, count)]++;
	}
	for (uint32_t i = 0; i < count; i++)
		if (!index_can_pin(&shards[i].index, pins[i]))
			return -ENOSPC;
	return 0;
}

/* Moves the most wanted `keep` pages, and every pinned one, then frees the old shard. */
static void migrate(struct shard *old, uint64_t keep, struct shard *shards, uint32_t count)
{
	uint32_t *order = index_order(&old->index);
	for (uint32_t i = 0; i < old->index.count; i++) {
		enum rank rank = index_rank(&old->index, order[i]);
		if (old->index.count - i > keep && rank != RANK_PINNED)
			continue;
		uint64_t key = old->index.entries[order[i]].key;
		struct shard *shard = &shards[shard_index(key, count)];
		uint32_t slot = shard->index.count < shard->index.capacity
					? take_unused_slot(shard)
					: index_evict(&shard->index);
		if (!slot)
			continue;
		index_insert(&shard->index, slot, key, rank, (struct ghost){0});
		if (shard->pages && old->pages)
			memcpy(slot_bytes(shard, slot), slot_bytes(old, order[i]), PAGE_BYTES);
	}
	free(order);
	shard_free(old);
}

static int rebuild(struct dram *dram, uint64_t pages, const struct replacement *replacement)
{
	uint32_t count = (uint32_t)MAX(1, MIN(pages / MIN_SHARD_PAGES, MAX_SHARDS));
	struct shard shards[MAX_SHARDS] = {0};
	int result = 0;
	for (uint32_t i = 0; i < count && !result; i++)
		result = shard_init(&shards[i], (pages + i) / count, dram->keys_only, replacement);
	if (!result)
		result = check_pins_fit(dram, shards, count);
	if (result) {
		for (uint32_t i = 0; i < count; i++)
			shard_free(&shards[i]);
		return result;
	}

	for (uint32_t i = 0; i < dram->shard_count; i++)
		migrate(&dram->lanes[i].shard, pages / dram->shard_count, shards, count);
	uint64_t used = 0;
	for (uint32_t i = 0; i < count; i++) {
		dram->lanes[i].shard = shards[i];
		used += shards[i].index.count;
	}
	dram->shard_count = count;
	dram->capacity = pages;
	counter_set(&dram->counters->dram_capacity_bytes, pages * PAGE_BYTES);
	counter_set(&dram->counters->dram_used_bytes, used * PAGE_BYTES);
	return 0;
}

int dram_configure(struct dram *dram, uint64_t pages, const struct replacement *replacement)
{
	for (unsigned i = 0; i < MAX_SHARDS; i++)
		pthread_mutex_lock(&dram->lanes[i].lock);
	bool same =
		pages == dram->capacity && replacement == dram->lanes[0].shard.index.replacement;
	int result = same ? 0 : rebuild(dram, pages, replacement);
	for (unsigned i = 0; i < MAX_SHARDS; i++)
		pthread_mutex_unlock(&dram->lanes[i].lock);
	return result;
}
