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
#include "tiers/policy/policy.h"

static const double MIN_WINDOW = 0.01, MAX_WINDOW = 0.9, MARGIN = 0.125, STEP = 1;
/* In margins. A window that is too small costs a second miss for every page of a new hot set. */
static const double GHOST_REACH = 3;

static void resize_window(struct directory *directory, double change)
{
	double capacity = directory_unpinned_capacity(directory);
	double window = MIN(directory->window + change, MAX_WINDOW * capacity);
	directory->window = MAX(window, MAX(MIN_WINDOW * capacity, 1));
}

static int start(struct directory *directory)
{
	directory->window = 0;
	resize_window(directory, 0);
	return 0;
}

static double margin(const struct directory *directory)
{
	return MAX(1, MARGIN * directory_unpinned_capacity(directory));
}

static double main_room(const struct directory *directory)
{
	return directory_unpinned_capacity(directory) - directory->window -
	       directory->lists[LIST_PROBATION].count - directory->lists[LIST_PROTECTED].count;
}

static void balance(struct directory *directory)
{
	while (main_room(directory) < 0 && directory_main_oldest(directory))
		directory_move(directory, directory_main_oldest(directory), LIST_WINDOW);
	/* The old end exists only once the main part is nearly full. */
	double limit =
		directory_unpinned_capacity(directory) - directory->window - margin(directory);
	while (directory->lists[LIST_PROTECTED].count > MAX(limit, 0))
		directory_move(directory, directory->lists[LIST_PROTECTED].oldest, LIST_PROBATION);
}

static void insert(struct directory *directory, uint32_t slot, struct ghost ghost, bool proven)
{
	bool filling = directory_has_slack(directory) && main_room(directory) >= 1;
	bool joins = proven || filling ||
		     (ghost.found && directory_reused_in_time(directory, ghost.stamp));
	if (ghost.found && (double)ghost.age <= GHOST_REACH * margin(directory))
		resize_window(directory, STEP);
	directory_link(directory, slot, joins ? LIST_PROTECTED : LIST_WINDOW);
	balance(directory);
}

static void touch(struct directory *directory, uint32_t slot)
{
	enum list list = directory->marks[slot].list;
	if (list == LIST_PROBATION)
		resize_window(directory, -STEP);
	bool joins = list != LIST_WINDOW || main_room(directory) >= 1 ||
		     directory_reused_in_time(directory, directory->entries[slot].stamp);
	directory_move(directory, slot, joins ? LIST_PROTECTED : LIST_WINDOW);
	if (list != LIST_PROTECTED)
		balance(directory);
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
