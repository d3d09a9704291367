#include "tools/advise/model/frontier.h"

#include <stdlib.h>

static double speed_of(const struct advice *advice, size_t index)
{
	return hierarchy_throughput(advice->setup, &advice->ranked[index]);
}

static int cheapest_first(const void *first, const void *second, void *context)
{
	const struct advice *advice = context;
	size_t a = *(const size_t *)first, b = *(const size_t *)second;
	double a_cost = hierarchy_dollars(advice->setup, &advice->ranked[a]);
	double b_cost = hierarchy_dollars(advice->setup, &advice->ranked[b]);
	/* At one cost, either ranking has the faster first. */
	return a_cost != b_cost ? (a_cost > b_cost) - (a_cost < b_cost) : (a > b) - (a < b);
}

static struct selection sorted_by_cost(const struct advice *advice, struct selection selection)
{
	qsort_r(selection.items, selection.count, sizeof *selection.items, cheapest_first,
		(void *)advice);
	return selection;
}

struct selection find_frontier(const struct advice *advice)
{
	struct selection all = {.count = advice->count}, frontier = {0};
	for (size_t i = 0; i < all.count; i++)
		all.items[i] = i;
	all = sorted_by_cost(advice, all);
	double fastest = 0;
	for (size_t i = 0; i < all.count; i++) {
		if (!i || speed_of(advice, all.items[i]) > fastest) {
			fastest = speed_of(advice, all.items[i]);
			frontier.items[frontier.count++] = all.items[i];
		}
	}
	return frontier;
}

/* The first place on the frontier that is within `margin` of the speed at `place`. */
static size_t cheapest_tie(const struct advice *advice, const struct selection *frontier,
			   size_t place, double margin)
{
	double enough = (1 - margin) * speed_of(advice, frontier->items[place]);
	while (place && speed_of(advice, frontier->items[place - 1]) >= enough)
		place--;
	return place;
}

size_t find_knee(const struct advice *advice)
{
	struct selection frontier = find_frontier(advice);
	return frontier.items[cheapest_tie(advice, &frontier, frontier.count - 1, NEAR_TIE)];
}

/* Below the knee: the cheapest of each run of ties that is clearly slower than the last one kept.
 */
static struct selection outline(const struct advice *advice, const struct selection *frontier,
				double margin)
{
	struct selection kept = {0};
	size_t fastest = frontier->count - 1,
	       place = cheapest_tie(advice, frontier, fastest, NEAR_TIE);
	if (place != fastest)
		kept.items[kept.count++] = frontier->items[fastest];
	for (;;) {
		kept.items[kept.count++] = frontier->items[place];
		place = cheapest_tie(advice, frontier, place, margin);
		if (!place)
			return kept;
		place = cheapest_tie(advice, frontier, place - 1, margin);
	}
}

struct selection outline_frontier(const struct advice *advice)
{
	struct selection frontier = find_frontier(advice), kept;
	double margin = NEAR_TIE;
	do {
		kept = outline(advice, &frontier, margin);
		margin += NEAR_TIE;
	} while (kept.count > advice->goal.rows && margin < 1);
	return sorted_by_cost(advice, kept);
}
