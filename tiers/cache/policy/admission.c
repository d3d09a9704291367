#include "tiers/cache/policy/admission.h"

enum { RECENT_SHARE = 20, MIN_NEWCOMER_SAMPLE = 256 };

/* Above this share of newcomers read again soon, turning them away costs more than it saves. */
static const double WORTHWHILE_RETURNS = 0.2;

static void count_newcomer(struct cache_index *index)
{
	if (++index->newcomers < MAX(index->capacity, MIN_NEWCOMER_SAMPLE))
		return;
	index->newcomers /= 2;
	index->returns /= 2;
}

static bool passes(const struct cache_index *index, enum filter filter, struct ghost ghost)
{
	if (filter == FILTER_NONE || index_has_slack(index))
		return true;
	if (filter == FILTER_RECENT)
		return ghost.found && ghost.age <= index->capacity / RECENT_SHARE + 1;
	return ghost.found ||
	       (filter == FILTER_GHOSTS && index->returns > WORTHWHILE_RETURNS * index->newcomers);
}

/* A scan displaces only what nobody has read, unless it is the same scan again. */
static enum rank rank_of_scan(const struct cache_index *index, struct ghost ghost)
{
	uint32_t spare = index->lists[LIST_SPARE].oldest;
	if (ghost.found && ghost.age < index->capacity)
		return RANK_NEW;
	if (index->count < index->capacity || (spare && index->marks[spare].unread))
		return RANK_SCANNED;
	return RANK_REFUSED;
}

static struct verdict judge_read(struct cache_index *index, uint64_t key, struct arrival arrival)
{
	struct verdict verdict = {.ghost = ghosts_take(&index->ghosts, key)};
	if (arrival.cause == CAUSE_SCAN) {
		verdict.rank = rank_of_scan(index, verdict.ghost);
	} else {
		verdict.newcomer = !verdict.ghost.found;
		if (verdict.newcomer)
			count_newcomer(index);
		else if (verdict.ghost.age < index->capacity / 2)
			index->returns++;
		if (passes(index, arrival.filter, verdict.ghost))
			verdict.rank = RANK_NEW;
	}
	if (verdict.rank == RANK_REFUSED)
		ghosts_note(&index->ghosts, key, ++index->clock);
	return verdict;
}

/* The page is cached already, so it moves only if it is hotter than one that would make way. */
static struct verdict judge_promotion(struct cache_index *index, uint64_t key,
				      struct arrival arrival)
{
	struct verdict verdict = {.ghost = ghosts_take(&index->ghosts, key)};
	bool hot = verdict.ghost.found && index_reused_in_time(index, verdict.ghost.stamp);
	if ((arrival.drawn && hot) ||
	    (index_has_slack(index) && (arrival.drawn || arrival.takes_room)))
		verdict.rank = RANK_NEW;
	else
		ghosts_note(&index->ghosts, key, ++index->clock);
	return verdict;
}

struct verdict admission_judge(struct cache_index *index, uint64_t key, struct arrival arrival)
{
	bool empty_room = index->count < index->capacity;
	bool wanted = arrival.drawn || (arrival.takes_room && index_has_slack(index));
	struct verdict verdict = {.rank = RANK_REFUSED};
	if (!index_unpinned_capacity(index))
		return verdict;

	switch (arrival.cause) {
	case CAUSE_READ:
	case CAUSE_SCAN:
	case CAUSE_DEMOTION:
		return wanted ? judge_read(index, key, arrival) : verdict;
	case CAUSE_PROMOTION:
		return judge_promotion(index, key, arrival);
	case CAUSE_SECOND_COPY:
		if (wanted && empty_room)
			verdict.rank = RANK_SCANNED;
		break;
	case CAUSE_WRITE:
	case CAUSE_BULK_WRITE:
	case CAUSE_NEIGHBOUR:
		if (wanted && empty_room)
			verdict.rank = RANK_UNREAD;
		else if (arrival.drawn && arrival.cause == CAUSE_WRITE &&
			 arrival.filter != FILTER_STRICT)
			verdict.rank = RANK_NEW;
		break;
	case CAUSE_REUSE:
		if (wanted)
			verdict = (struct verdict){.rank = RANK_NEW,
						   .ghost = ghosts_take(&index->ghosts, key)};
		break;
	case CAUSE_WARM:
		verdict.rank = RANK_PROVEN;
		break;
	case CAUSE_PIN:
		verdict.rank = index_can_pin(index, 1) ? RANK_PINNED : RANK_REFUSED;
		break;
	}
	return verdict;
}

void admission_enter(struct cache_index *index, uint32_t slot, uint64_t key, struct verdict verdict)
{
	index_insert(index, slot, key, verdict.rank, verdict.ghost);
	index->marks[slot].newcomer = verdict.newcomer;
}

void admission_postpone(struct cache_index *index, uint64_t key, struct verdict verdict)
{
	if (verdict.rank != RANK_UNREAD)
		ghosts_note(&index->ghosts, key, ++index->clock);
}

void admission_repeat(struct cache_index *index, uint32_t slot, enum cause cause)
{
	if (index_rank(index, slot) == RANK_PINNED)
		return;
	if (cause == CAUSE_PIN && index_can_pin(index, 1))
		index_set_rank(index, slot, RANK_PINNED);
	else if (cause == CAUSE_WARM)
		index_set_rank(index, slot, RANK_PROVEN);
	else if (cause == CAUSE_REUSE)
		index_touch(index, slot);
	else if (cause == CAUSE_DEMOTION && index_rank(index, slot) < RANK_NEW)
		index_set_rank(index, slot, RANK_NEW);
}
