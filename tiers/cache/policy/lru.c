/* The baseline: everything is copied, and the least recently used page leaves. */
#include "tiers/cache/policy/policy.h"

static void insert(struct cache_index *index, uint32_t slot, struct ghost ghost UNUSED,
		   bool proven UNUSED)
{
	index_link(index, slot, LIST_PROTECTED);
}

static void touch(struct cache_index *index, uint32_t slot)
{
	index_move(index, slot, LIST_PROTECTED);
}

const struct replacement replacement_lru = {.insert = insert, .touch = touch};

const struct policy policy_lru = {
	.dram = &replacement_lru,
	.nvm = &replacement_lru,
	.chances = {1, 1, 1, 1},
};
