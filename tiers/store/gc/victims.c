#include "tiers/store/gc/victims.h"

#include <string.h>

/* At a cloud's prices, reading and replacing an object costs as much as storing this for a month.
 */
#define REQUESTS_WORTH (512 * KIB)

enum {
	MOST_VICTIMS = 256, /* remembered from one scan of the usage table */
	ROUTINE_LIVE_PER_MILLE = 900,
	GREEDY_LIVE_PER_MILLE = 992,
	FOUND = 1,
};

struct search {
	struct gc *gc;
	struct choice choice;
	struct numbers *victims;
	uint32_t found;
};

/* Cleaning one whose file stays on the disk only makes a second copy there. */
static bool can_free(struct gc *gc, uint32_t number, const struct segment_usage *usage)
{
	enum hold hold = holds_judge(space_holds(gc->uses.space), number, usage);
	return hold == HOLD_NONE ||
	       (hold == HOLD_FILE &&
		(!usage->live || space_outlook(gc->uses.space)->capacity_is_tight));
}

/*
 * What cleaning frees for what it writes, times age, as in the log-structured filesystem. An old
 * segment has stopped emptying by itself, so waiting for it gains less than for a young one.
 */
static uint64_t score_of(const struct search *search, uint64_t number, uint64_t live_per_mille)
{
	double benefit = (double)(1000 - live_per_mille) / (double)(live_per_mille + 1);
	double age = search->choice.is_greedy ? 1 : (double)(search->choice.before - number);
	return (uint64_t)MIN(benefit * age * 1000, (double)UINT32_MAX);
}

static void keep_best(struct numbers *victims)
{
	numbers_sort(victims);
	if (victims->count <= MOST_VICTIMS)
		return;
	memmove(victims->items, victims->items + victims->count - MOST_VICTIMS,
		MOST_VICTIMS * sizeof *victims->items);
	victims->count = MOST_VICTIMS;
}

static int consider(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct search *search = context;
	struct segment_usage usage;
	if (segment_usage_decode(value, length, &usage) ||
	    (usage.flags & SEGMENT_IMMOVABLE && !search->choice.retries))
		return 0;
	uint64_t cost =
		usage.live + SEGMENT_SLACK_BYTES +
		(search->gc->uses.env->bucket && !search->choice.is_greedy ? REQUESTS_WORTH : 0);
	uint64_t live_per_mille = usage.live && usage.size ? cost * 1000 / usage.size : 0;
	if (live_per_mille >=
		    (search->choice.is_greedy ? GREEDY_LIVE_PER_MILLE : ROUTINE_LIVE_PER_MILLE) ||
	    !can_free(search->gc, (uint32_t)key.index, &usage))
		return 0;
	numbers_add(search->victims, score_of(search, key.index, live_per_mille) << 32 | key.index);
	if (search->victims->count >= 4 * (size_t)MOST_VICTIMS)
		keep_best(search->victims);
	return 0;
}

int victims_choose(struct gc *gc, struct choice choice, struct numbers *victims)
{
	struct search search = {.gc = gc, .choice = choice, .victims = victims};
	int result = db_scan(gc_view(gc)->snapshot, store_key(KEY_SEGMENT, 0),
			     store_key(KEY_SEGMENT, choice.before - 1), consider, &search);
	keep_best(victims);
	return result;
}

static int take_if_hasty(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct search *search = context;
	struct segment_usage usage;
	if (segment_usage_decode(value, length, &usage) || !usage.live ||
	    (usage.flags & (SEGMENT_HASTY | SEGMENT_IMMOVABLE)) != SEGMENT_HASTY ||
	    !can_free(search->gc, (uint32_t)key.index, &usage))
		return 0;
	search->found = (uint32_t)key.index;
	return FOUND;
}

int victims_find_hasty(struct gc *gc, uint32_t *number)
{
	struct search search = {.gc = gc};
	int result =
		db_scan_kind(gc_view(gc)->snapshot, STORE_INO, KEY_SEGMENT, take_if_hasty, &search);
	*number = search.found;
	return MIN(result, 0);
}
