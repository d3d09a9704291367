#include "tiers/store/space/holds.h"

void holds_add_pin(struct holds *holds, struct pin *pin)
{
	LIST_INSERT_HEAD(&holds->pins, pin, link);
}

void holds_remove_pin(struct pin *pin)
{
	LIST_REMOVE(pin, link);
}

bool holds_is_pinned(const struct holds *holds, uint32_t number)
{
	for (const struct pin *pin = LIST_FIRST(&holds->pins); pin; pin = LIST_NEXT(pin, link))
		if (number >= pin->next && numbers_contain(&pin->segments, number))
			return true;
	return false;
}

enum hold holds_judge(const struct holds *holds, uint32_t number, const struct segment_usage *usage)
{
	if (holds_is_pinned(holds, number))
		return HOLD_ALL;
	return usage->flags & SEGMENT_KEPT || holds->backing->ops->is_shared(holds->backing, number)
		       ? HOLD_FILE
		       : HOLD_NONE;
}

struct survey {
	const struct holds *holds;
	struct dead_space dead;
};

static int count_segment(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct survey *survey = context;
	struct segment_usage usage;
	if (segment_usage_decode(value, length, &usage) ||
	    (usage.live && usage.flags & SEGMENT_IMMOVABLE))
		return 0;
	uint64_t gain = usage.live ? saturating_sub(usage.size, usage.live + SEGMENT_SLACK_BYTES)
				   : usage.size;
	enum hold hold = gain ? holds_judge(survey->holds, (uint32_t)key.index, &usage) : HOLD_NONE;
	survey->dead.movable += hold == HOLD_ALL ? 0 : gain;
	survey->dead.freeable += hold == HOLD_NONE ? gain : 0;
	survey->dead.in_snapshots += hold == HOLD_NONE || usage.flags & SEGMENT_KEPT ? 0 : gain;
	return 0;
}

static uint64_t dead_bytes(const struct store_state *state)
{
	return saturating_sub(state->segment_bytes, state->live_bytes);
}

struct dead_space holds_survey(const struct holds *holds, const struct view *view)
{
	struct survey survey = {.holds = holds, .dead.all = dead_bytes(&view->state)};
	/* After a failure it has counted too little, which is safe. */
	if (survey.dead.all)
		(void)!db_scan_kind(view->snapshot, STORE_INO, KEY_SEGMENT, count_segment, &survey);
	return survey.dead;
}

struct dead_space dead_space_since(struct dead_space surveyed, const struct store_state *state)
{
	uint64_t freed = saturating_sub(surveyed.all, dead_bytes(state));
	return (struct dead_space){.all = surveyed.all - freed,
				   .movable = saturating_sub(surveyed.movable, freed),
				   .freeable = saturating_sub(surveyed.freeable, freed),
				   .in_snapshots = surveyed.in_snapshots};
}
