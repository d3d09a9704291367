#include "tiers/policy/directory.h"

#include <assert.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tiers/policy/mix.h"

enum { GHOSTS_PER_ENTRY = 3, NEIGHBOURS = 256 };

int directory_init(struct directory *directory, uint32_t slots, uint32_t capacity,
		   const struct replacement *replacement)
{
	/* Large callocs are fresh mappings, so memory is touched only as the tier fills. */
	*directory = (struct directory){
		.capacity = capacity,
		.entries = calloc((size_t)slots + 1, sizeof *directory->entries),
		.marks = calloc((size_t)slots + 1, sizeof *directory->marks),
		.buckets = calloc((size_t)capacity + NEIGHBOURS, sizeof *directory->buckets),
		.bucket_count = capacity + 1,
	};
	prefer_huge_pages(directory->entries, slots * sizeof *directory->entries);
	if (directory->entries && directory->marks && directory->buckets &&
	    !ghosts_init(&directory->ghosts, (uint64_t)capacity * GHOSTS_PER_ENTRY) &&
	    !directory_set_replacement(directory, replacement))
		return 0;
	directory_free(directory);
	return -ENOMEM;
}

void directory_free(struct directory *directory)
{
	ghosts_free(&directory->ghosts);
	free(directory->state);
	free(directory->entries);
	free(directory->marks);
	free(directory->buckets);
	*directory = (struct directory){0};
}

void directory_link(struct directory *directory, uint32_t slot, enum list list)
{
	uint32_t newest = directory->lists[list].newest;
	directory->entries[slot].older = newest;
	directory->entries[slot].newer = NO_SLOT;
	*(newest ? &directory->entries[newest].newer : &directory->lists[list].oldest) = slot;
	directory->lists[list].newest = slot;
	directory->lists[list].count++;
	directory->marks[slot].list = list & 7U;
}

static void unlink_entry(struct directory *directory, uint32_t slot)
{
	enum list list = directory->marks[slot].list;
	uint32_t older = directory->entries[slot].older;
	uint32_t newer = directory->entries[slot].newer;
	*(older ? &directory->entries[older].newer : &directory->lists[list].oldest) = newer;
	*(newer ? &directory->entries[newer].older : &directory->lists[list].newest) = older;
	directory->lists[list].count--;
}

void directory_move(struct directory *directory, uint32_t slot, enum list list)
{
	unlink_entry(directory, slot);
	directory_link(directory, slot, list);
}

/* Neighbouring keys get neighbouring buckets, so that a long read misses the CPU's cache less. */
static uint32_t *bucket_of(const struct directory *directory, uint64_t key)
{
	return &directory->buckets[mix_reduce(mix(key / NEIGHBOURS), directory->bucket_count) +
				   key % NEIGHBOURS];
}

uint32_t directory_find(const struct directory *directory, uint64_t key)
{
	uint32_t slot = directory->count ? *bucket_of(directory, key) : NO_SLOT;
	while (slot && directory->entries[slot].key != key)
		slot = directory->entries[slot].chain;
	return slot;
}

static void place(struct directory *directory, uint32_t slot, enum rank rank, struct ghost ghost)
{
	directory->marks[slot] = (struct directory_mark){.unread = rank == RANK_UNREAD,
							 .reused = rank >= RANK_PROVEN};
	directory->entries[slot].stamp = ++directory->clock;
	if (rank == RANK_PINNED)
		directory_link(directory, slot, LIST_PINNED);
	else if (rank < RANK_NEW)
		directory_link(directory, slot, LIST_SPARE);
	else
		directory->replacement->insert(directory, slot, ghost, rank == RANK_PROVEN);
}

void directory_insert(struct directory *directory, uint32_t slot, uint64_t key, enum rank rank,
		      struct ghost ghost)
{
	assert(rank != RANK_REFUSED && directory->count < directory->capacity);
	uint32_t *bucket = bucket_of(directory, key);
	directory->entries[slot] = (struct directory_entry){.key = key, .chain = *bucket};
	*bucket = slot;
	directory->count++;
	place(directory, slot, rank, ghost);
}

void directory_set_rank(struct directory *directory, uint32_t slot, enum rank rank)
{
	unlink_entry(directory, slot);
	place(directory, slot, rank, (struct ghost){0});
}

enum rank directory_rank(const struct directory *directory, uint32_t slot)
{
	struct directory_mark mark = directory->marks[slot];
	if (mark.list == LIST_PINNED)
		return RANK_PINNED;
	if (mark.list == LIST_SPARE)
		return mark.unread ? RANK_UNREAD : RANK_SCANNED;
	return mark.reused ? RANK_PROVEN : RANK_NEW;
}

void directory_touch(struct directory *directory, uint32_t slot)
{
	struct directory_mark *mark = &directory->marks[slot];
	if (mark->list == LIST_SPARE) {
		directory_set_rank(directory, slot, mark->unread ? RANK_NEW : RANK_PROVEN);
	} else if (mark->list != LIST_PINNED) {
		directory->returns += mark->newcomer;
		mark->newcomer = false;
		mark->reused = true;
		directory->clock++;
		directory->replacement->touch(directory, slot);
		directory->entries[slot].stamp = directory->clock;
	}
}

void directory_remove(struct directory *directory, uint32_t slot)
{
	uint32_t *link = bucket_of(directory, directory->entries[slot].key);
	while (*link != slot)
		link = &directory->entries[*link].chain;
	*link = directory->entries[slot].chain;
	unlink_entry(directory, slot);
	directory->count--;
}

uint32_t directory_evict(struct directory *directory)
{
	uint32_t slot = directory->lists[LIST_SPARE].oldest;
	if (!slot && directory->replacement->victim)
		slot = directory->replacement->victim(directory);
	for (enum list list = LIST_WINDOW; !slot && list < LIST_PINNED; list++)
		slot = directory->lists[list].oldest;
	if (!slot)
		return NO_SLOT;
	if (!directory->marks[slot].unread)
		ghosts_note(&directory->ghosts, directory->entries[slot].key,
			    directory->entries[slot].stamp);
	directory_remove(directory, slot);
	return slot;
}

bool directory_can_pin(const struct directory *directory, uint32_t more)
{
	return !more || directory->lists[LIST_PINNED].count + more <=
				directory->capacity - directory->capacity / 8;
}

uint32_t *directory_order(const struct directory *directory)
{
	uint32_t *order = must_calloc(directory->count, sizeof *order);
	uint32_t count = 0;
	for (enum list list = 0; list < LIST_COUNT; list++)
		for (uint32_t slot = directory->lists[list].oldest; slot;
		     slot = directory->entries[slot].newer)
			order[count++] = slot;
	return order;
}

int directory_set_replacement(struct directory *directory, const struct replacement *replacement)
{
	if (replacement == directory->replacement)
		return 0;
	void *old_state = directory->state;
	directory->state = NULL;
	if (replacement->start && replacement->start(directory)) {
		directory->state = old_state;
		return -ENOMEM;
	}
	free(old_state);
	directory->replacement = replacement;

	uint32_t *order = directory_order(directory);
	memset(directory->lists, 0, sizeof directory->lists);
	for (uint32_t i = 0; i < directory->count; i++)
		place(directory, order[i], directory_rank(directory, order[i]), (struct ghost){0});
	free(order);
	return 0;
}
