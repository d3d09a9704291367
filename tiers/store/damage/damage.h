/* The segments that are known to be damaged or missing. Thread-safe; never waits for a device. */
#pragma once

#include "meta/format.h"
#include "meta/util/array.h"
#include "tiers/stats/counters.h"

struct damage;

struct damage_mark {
	uint32_t segment;
	uint8_t flags; /* SEGMENT_DAMAGED, SEGMENT_MISSING, or neither once it is mended */
	bool is_recorded;
};

struct damage_marks {
	ARRAY_OF(struct damage_mark);
};

struct damage *damage_create(struct counters *counters);
void damage_destroy(struct damage *damage);

/* After a read that failed. */
void damage_note(struct damage *damage, uint32_t segment, bool is_missing);
/* Replaces what is known of the segment. */
void damage_set(struct damage *damage, struct damage_mark mark);
/* The database now has that mark, which counts as recorded unless it has changed since. */
void damage_recorded(struct damage *damage, struct damage_mark mark);
/* A copy, for the caller to free. */
struct damage_marks damage_list(struct damage *damage);
