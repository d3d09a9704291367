/* The baseline: everything is copied, and the least recently used page leaves. */
#include "tiers/policy/policy.h"

static void insert(struct directory *directory, uint32_t slot, struct ghost ghost UNUSED,
		   bool proven UNUSED)
{
	directory_link(directory, slot, LIST_PROTECTED);
}

static void touch(struct directory *directory, uint32_t slot)
{
	directory_move(directory, slot, LIST_PROTECTED);
}

const struct replacement replacement_lru = {.insert = insert, .touch = touch};

const struct policy policy_lru = {
	.dram = &replacement_lru,
	.nvm = &replacement_lru,
	.chances = {1, 1, 1, 1},
};
