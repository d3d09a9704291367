#include "tiers/cache/policy/index.h"

#include <assert.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "meta/util/mix.h"

enum { GHOSTS_PER_ENTRY = 3, NEIGHBOURS = 256 };

int index_init(struct cache_index *index, uint32_t slots, uint32_t capacity,
	       const struct replacement *replacement)
{
	/* Large callocs are fresh mappings, so memory is touched only as the tier fills. */
	*index = (struct cache_index){
		.capacity = capacity,
		.entries = calloc((size_t)slots + 1, sizeof *index->entries),
		.marks = calloc((size_t)slots + 1, sizeof *index->marks),
		.buckets = calloc((size_t)capacity + NEIGHBOURS, sizeof *index->buckets),
		.bucket_count = capacity + 1,
	};
	prefer_huge_pages(index->entries, slots * sizeof *index->entries);
	if (index->entries && index->marks && index->buckets &&
	    !ghosts_init(&index->ghosts, (uint64_t)capacity * GHOSTS_PER_ENTRY) &&
	    !index_set_replacement(index, replacement))
		return 0;
	index_free(index);
	return -ENOMEM;
}

void index_free(struct cache_index *index)
{
	ghosts_free(&index->ghosts);
	free(index->state);
	free(index->entries);
	free(index->marks);
	free(index->buckets);
	*index = (struct cache_index){0};
}

void index_link(struct cache_index *index, uint32_t slot, enum list list)
{
	uint32_t newest = index->lists[list].newest;
	index->entries[slot].older = newest;
	index->entries[slot].newer = NO_SLOT;
	*(newest ? &index->entries[newest].newer : &index->lists[list].oldest) = slot;
	index->lists[list].newest = slot;
	index->lists[list].count++;
	index->marks[slot].list = list & 7U;
}

static void unlink_entry(struct cache_index *index, uint32_t slot)
{
	enum list list = index->marks[slot].list;
	uint32_t older = index->entries[slot].older;
	uint32_t newer = index->entries[slot].newer;
	*(older ? &index->entries[older].newer : &index->lists[list].oldest) = newer;
	*(newer ? &index->entries[newer].older : &index->lists[list].newest) = older;
	index->lists[list].count--;
}

void index_move(struct cache_index *index, uint32_t slot, enum list list)
{
	unlink_entry(index, slot);
	index_link(index, slot, list);
}

/* Neighbouring keys get neighbouring buckets, so that a long read misses the CPU's cache less. */
static uint32_t *bucket_of(const struct cache_index *index, uint64_t key)
{
	return &index->buckets[mix_reduce(mix(key / NEIGHBOURS), index->bucket_count) +
			       key % NEIGHBOURS];
}

uint32_t index_find(const struct cache_index *index, uint64_t key)
{
	uint32_t slot = index->count ? *bucket_of(index, key) : NO_SLOT;
	while (slot && index->entries[slot].key != key)
		slot = index->entries[slot].chain;
	return slot;
}

static void place(struct cache_index *index, uint32_t slot, enum rank rank, struct ghost ghost)
{
	index->marks[slot] =
		(struct index_mark){.unread = rank == RANK_UNREAD, .reused = rank >= RANK_PROVEN};
	index->entries[slot].stamp = ++index->clock;
	if (rank == RANK_PINNED)
		index_link(index, slot, LIST_PINNED);
	else if (rank < RANK_NEW)
		index_link(index, slot, LIST_SPARE);
	else
		index->replacement->insert(index, slot, ghost, rank == RANK_PROVEN);
}

void index_insert(struct cache_index *index, uint32_t slot, uint64_t key, enum rank rank,
		  struct ghost ghost)
{
	assert(rank != RANK_REFUSED && index->count < index->capacity);
	uint32_t *bucket = bucket_of(index, key);
	index->entries[slot] = (struct index_entry){.key = key, .chain = *bucket};
	*bucket = slot;
	index->count++;
	place(index, slot, rank, ghost);
}

void index_set_rank(struct cache_index *index, uint32_t slot, enum rank rank)
{
	unlink_entry(index, slot);
	place(index, slot, rank, (struct ghost){0});
}

enum rank index_rank(const struct cache_index *index, uint32_t slot)
{
	struct index_mark mark = index->marks[slot];
	if (mark.list == LIST_PINNED)
		return RANK_PINNED;
	if (mark.list == LIST_SPARE)
		return mark.unread ? RANK_UNREAD : RANK_SCANNED;
	return mark.reused ? RANK_PROVEN : RANK_NEW;
}

void index_touch(struct cache_index *index, uint32_t slot)
{
	struct index_mark *mark = &index->marks[slot];
	if (mark->list == LIST_SPARE) {
		index_set_rank(index, slot, mark->unread ? RANK_NEW : RANK_PROVEN);
	} else if (mark->list != LIST_PINNED) {
		index->returns += mark->newcomer;
		mark->newcomer = false;
		mark->reused = true;
		index->clock++;
		index->replacement->touch(index, slot);
		index->entries[slot].stamp = index->clock;
	}
}

void index_remove(struct cache_index *index, uint32_t slot)
{
	uint32_t *link = bucket_of(index, index->entries[slot].key);
	while (*link != slot)
		link = &index->entries[*link].chain;
	*link = index->entries[slot].chain;
	unlink_entry(index, slot);
	index->count--;
}

uint32_t index_evict(struct cache_index *index)
{
	uint32_t slot = index->lists[LIST_SPARE].oldest;
	if (!slot && index->replacement->victim)
		slot = index->replacement->victim(index);
	for (enum list list = LIST_WINDOW; !slot && list < LIST_PINNED; list++)
		slot = index->lists[list].oldest;
	if (!slot)
		return NO_SLOT;
	if (!index->marks[slot].unread)
		ghosts_note(&index->ghosts, index->entries[slot].key, index->entries[slot].stamp);
	index_remove(index, slot);
	return slot;
}

bool index_can_pin(const struct cache_index *index, uint32_t more)
{
	return !more ||
	       index->lists[LIST_PINNED].count + more <= index->capacity - index->capacity / 8;
}

uint32_t *index_order(const struct cache_index *index)
{
	uint32_t *order = must_calloc(index->count, sizeof *order);
	uint32_t count = 0;
	for (enum list list = 0; list < LIST_COUNT; list++)
		for (uint32_t slot = index->lists[list].oldest; slot;
		     slot = index->entries[slot].newer)
			order[count++] = slot;
	return order;
}

int index_set_replacement(struct cache_index *index, const struct replacement *replacement)
{
	if (replacement == index->replacement)
		return 0;
	void *old_state = index->state;
	index->state = NULL;
	if (replacement->start && replacement->start(index)) {
		index->state = old_state;
		return -ENOMEM;
	}
	free(old_state);
	index->replacement = replacement;

	uint32_t *order = index_order(index);
	memset(index->lists, 0, sizeof index->lists);
	for (uint32_t i = 0; i < index->count; i++)
		place(index, order[i], index_rank(index, order[i]), (struct ghost){0});
	free(order);
	return 0;
}
