#include "tiers/policy/admission.h"

enum { RECENT_SHARE = 20, MIN_NEWCOMER_SAMPLE = 256 };

/* Above this share of newcomers read again soon, turning them away costs more than it saves. */
static const double WORTHWHILE_RETURNS = 0.2;

static void count_newcomer(struct directory *directory)
{
	if (++directory->newcomers < MAX(directory->capacity, MIN_NEWCOMER_SAMPLE))
		return;
	directory->newcomers /= 2;
	directory->returns /= 2;
}

static bool passes(const struct directory *directory, enum filter filter, struct ghost ghost)
{
	if (filter == FILTER_NONE || directory_has_slack(directory))
		return true;
	if (filter == FILTER_RECENT)
		return ghost.found && ghost.age <= directory->capacity / RECENT_SHARE + 1;
	return ghost.found || (filter == FILTER_GHOSTS &&
			       directory->returns > WORTHWHILE_RETURNS * directory->newcomers);
}

/* A scan displaces only what nobody has read, unless it is the same scan again. */
static enum rank rank_of_scan(const struct directory *directory, struct ghost ghost)
{
	uint32_t spare = directory->lists[LIST_SPARE].oldest;
	if (ghost.found && ghost.age < directory->capacity)
		return RANK_NEW;
	if (directory->count < directory->capacity || (spare && directory->marks[spare].unread))
		return RANK_SCANNED;
	return RANK_REFUSED;
}

static struct verdict judge_read(struct directory *directory, uint64_t key, struct arrival arrival)
{
	struct verdict verdict = {.ghost = ghosts_take(&directory->ghosts, key)};
	if (arrival.cause == CAUSE_SCAN) {
		verdict.rank = rank_of_scan(directory, verdict.ghost);
	} else {
		verdict.newcomer = !verdict.ghost.found;
		if (verdict.newcomer)
			count_newcomer(directory);
		else if (verdict.ghost.age < directory->capacity / 2)
			directory->returns++;
		if (passes(directory, arrival.filter, verdict.ghost))
			verdict.rank = RANK_NEW;
	}
	if (verdict.rank == RANK_REFUSED)
		ghosts_note(&directory->ghosts, key, ++directory->clock);
	return verdict;
}

/* The page is cached already, so it moves only if it is hotter than one that would make way. */
static struct verdict judge_promotion(struct directory *directory, uint64_t key,
				      struct arrival arrival)
{
	struct verdict verdict = {.ghost = ghosts_take(&directory->ghosts, key)};
	bool hot = verdict.ghost.found && directory_reused_in_time(directory, verdict.ghost.stamp);
	if ((arrival.drawn && hot) ||
	    (directory_has_slack(directory) && (arrival.drawn || arrival.takes_room)))
		verdict.rank = RANK_NEW;
	else
		ghosts_note(&directory->ghosts, key, ++directory->clock);
	return verdict;
}

struct verdict admission_judge(struct directory *directory, uint64_t key, struct arrival arrival)
{
	bool empty_room = directory->count < directory->capacity;
	bool wanted = arrival.drawn || (arrival.takes_room && directory_has_slack(directory));
	struct verdict verdict = {.rank = RANK_REFUSED};
	if (!directory_unpinned_capacity(directory))
		return verdict;

	switch (arrival.cause) {
	case CAUSE_READ:
	case CAUSE_SCAN:
	case CAUSE_DEMOTION:
		return wanted ? judge_read(directory, key, arrival) : verdict;
	case CAUSE_PROMOTION:
		return judge_promotion(directory, key, arrival);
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
						   .ghost = ghosts_take(&directory->ghosts, key)};
		break;
	case CAUSE_WARM:
		verdict.rank = RANK_PROVEN;
		break;
	case CAUSE_PIN:
		verdict.rank = directory_can_pin(directory, 1) ? RANK_PINNED : RANK_REFUSED;
		break;
	}
	return verdict;
}

void admission_enter(struct directory *directory, uint32_t slot, uint64_t key,
		     struct verdict verdict)
{
	directory_insert(directory, slot, key, verdict.rank, verdict.ghost);
	directory->marks[slot].newcomer = verdict.newcomer;
}

void admission_postpone(struct directory *directory, uint64_t key, struct verdict verdict)
{
	if (verdict.rank != RANK_UNREAD)
		ghosts_note(&directory->ghosts, key, ++directory->clock);
}

void admission_repeat(struct directory *directory, uint32_t slot, enum cause cause)
{
	if (directory_rank(directory, slot) == RANK_PINNED)
		return;
	if (cause == CAUSE_PIN && directory_can_pin(directory, 1))
		directory_set_rank(directory, slot, RANK_PINNED);
	else if (cause == CAUSE_WARM)
		directory_set_rank(directory, slot, RANK_PROVEN);
	else if (cause == CAUSE_REUSE)
		directory_touch(directory, slot);
	else if (cause == CAUSE_DEMOTION && directory_rank(directory, slot) < RANK_NEW)
		directory_set_rank(directory, slot, RANK_NEW);
}
