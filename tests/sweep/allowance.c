#include "tests/sweep/allowance.h"

#include "tiers/log/label.h"

static void allow_for_segment(struct allowance *allowance, const struct harm *harm)
{
	struct units frames = anatomy_frames(harm->file);
	for (size_t i = 0; i < frames.count; i++)
		if (harm_touches(harm, frames.items[i].start, frames.items[i].end))
			array_add(&allowance->lost, frames.items[i]);
	array_free(&frames);
}

static void allow_for_log(struct allowance *allowance, const struct harm *harm)
{
	struct units records = anatomy_records(harm->file);
	bool reaches_end = true;
	allowance->may_refuse_log =
		harm->kind == HARM_TRUNCATE || harm_touches(harm, 0, LABEL_AREA_BYTES);
	/* A log that was cut, removed or replaced can always be told from a torn one. */
	bool can_pass_for_torn = harm->kind == HARM_FLIP || harm->kind == HARM_ZERO;
	for (unsigned i = LOGGED_OPERATIONS; i-- > 0;) {
		const struct unit *record = &records.items[i];
		bool is_touched = harm_touches(harm, record->start, record->end);
		reaches_end &= is_touched;
		allowance->may_refuse_log |= is_touched;
		if (reaches_end && can_pass_for_torn)
			allowance->torn_records = i;
		if (record->ino && harm_touches(harm, record->payload, record->end))
			array_add(&allowance->lost, *record);
	}
	array_free(&records);
}

struct allowance allowance_for(const struct plan *plan)
{
	struct allowance allowance = {.torn_records = LOGGED_OPERATIONS};
	const struct harm *harm = &plan->harm;
	size_t half = harm->file->length / 2;
	if (harm->file->part == PART_SEGMENT)
		allow_for_segment(&allowance, harm);
	else if (harm->file->part == PART_LOG && plan->specimen->is_killed)
		allow_for_log(&allowance, harm);
	else if (harm->file->part == PART_SUPERBLOCK && plan->specimen->has_outside_backing)
		allowance.may_refuse_superblock =
			harm_touches(harm, 0, half) && harm_touches(harm, half, 2 * half);
	return allowance;
}

bool allowance_covers(const struct allowance *allowance, const struct fact *fact)
{
	for (size_t i = 0; i < allowance->lost.count && fact->topic == TOPIC_BYTES; i++) {
		const struct unit *unit = &allowance->lost.items[i];
		if (unit->ino == fact->ino && unit->from < fact->offset + FRAME_BYTES &&
		    fact->offset < unit->to)
			return true;
	}
	return false;
}
