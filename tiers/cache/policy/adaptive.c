/*
 * The default. Replacement is LIRS (Jiang and Zhang) with a window that sizes itself; the four
 * probabilities are the tuner's.
 *
 * A page joins the main part of the cache when it is reused within less time than the oldest page
 * there has gone unused. All others pass through the window, so neither a scan nor a loop too large
 * for the cache displaces anything. The main part is one LRU order in two lists, of which
 * LIST_PROBATION is the old end. Hits there are what a larger window would lose, and misses on keys
 * that have just left are what it would gain; each moves the boundary.
 */
#include "tiers/cache/policy/policy.h"

static const double MIN_WINDOW = 0.01, MAX_WINDOW = 0.9, MARGIN = 0.125, STEP = 1;
/* In margins. A window that is too small costs a second miss for every page of a new hot set. */
static const double GHOST_REACH = 3;

static void resize_window(struct cache_index *index, double change)
{
	double capacity = index_unpinned_capacity(index);
	double window = MIN(index->window + change, MAX_WINDOW * capacity);
	index->window = MAX(window, MAX(MIN_WINDOW * capacity, 1));
}

static int start(struct cache_index *index)
{
	index->window = 0;
	resize_window(index, 0);
	return 0;
}

static double margin(const struct cache_index *index)
{
	return MAX(1, MARGIN * index_unpinned_capacity(index));
}

static double main_room(const struct cache_index *index)
{
	return index_unpinned_capacity(index) - index->window - index->lists[LIST_PROBATION].count -
	       index->lists[LIST_PROTECTED].count;
}

static void balance(struct cache_index *index)
{
	while (main_room(index) < 0 && index_main_oldest(index))
		index_move(index, index_main_oldest(index), LIST_WINDOW);
	/* The old end exists only once the main part is nearly full. */
	double limit = index_unpinned_capacity(index) - index->window - margin(index);
	while (index->lists[LIST_PROTECTED].count > MAX(limit, 0))
		index_move(index, index->lists[LIST_PROTECTED].oldest, LIST_PROBATION);
}

static void insert(struct cache_index *index, uint32_t slot, struct ghost ghost, bool proven)
{
	bool filling = index_has_slack(index) && main_room(index) >= 1;
	bool joins = proven || filling || (ghost.found && index_reused_in_time(index, ghost.stamp));
	if (ghost.found && (double)ghost.age <= GHOST_REACH * margin(index))
		resize_window(index, STEP);
	index_link(index, slot, joins ? LIST_PROTECTED : LIST_WINDOW);
	balance(index);
}

static void touch(struct cache_index *index, uint32_t slot)
{
	enum list list = index->marks[slot].list;
	if (list == LIST_PROBATION)
		resize_window(index, -STEP);
	bool joins = list != LIST_WINDOW || main_room(index) >= 1 ||
		     index_reused_in_time(index, index->entries[slot].stamp);
	index_move(index, slot, joins ? LIST_PROTECTED : LIST_WINDOW);
	if (list != LIST_PROTECTED)
		balance(index);
}

static const struct replacement replacement_lirs = {
	.start = start, .insert = insert, .touch = touch};

const struct policy policy_adaptive = {
	.dram = &replacement_lirs,
	.nvm = &replacement_lirs,
	.chances = {[CHANCE_DR] = 1, [CHANCE_DW] = 0.01, [CHANCE_NR] = 1, [CHANCE_NW] = 1},
	.resists_streams = true,
	.demotes = true,
	.tuned = true,
};
