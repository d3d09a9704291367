/* What keeps the dead space in segments from being freed, and how much that leaves. Work lock. */
#pragma once

#include <sys/queue.h>

#include "meta/util/numbers.h"
#include "tiers/backing/backing.h"
#include "tiers/store/view/view.h"

/* Cleaning a segment leaves a header and padding of its own. */
enum { SEGMENT_SLACK_BYTES = PAGE_BYTES };

/* Segments that someone is copying, in order. They are not deleted until that has passed them. */
struct pin {
	struct numbers segments; /* sorted */
	_Atomic uint64_t next;	 /* the lowest that is still needed; raised without the lock */
	LIST_ENTRY(pin) link;
};

/* Start with the first. */
struct holds {
	struct backing *backing;
	LIST_HEAD(, pin) pins;
};

void holds_add_pin(struct holds *holds, struct pin *pin);
void holds_remove_pin(struct pin *pin);

enum hold {
	HOLD_NONE,
	HOLD_FILE, /* the store can be rid of it, but its file stays on the disk */
	HOLD_ALL,
};
bool holds_is_pinned(const struct holds *holds, uint32_t number);
enum hold holds_judge(const struct holds *holds, uint32_t number,
		      const struct segment_usage *usage);

/* The dead space in segments. */
struct dead_space {
	uint64_t all;
	uint64_t movable;  /* that cleaning would take out of the store */
	uint64_t freeable; /* of that, what the disk would get back */
	uint64_t in_snapshots;
};
struct dead_space holds_survey(const struct holds *holds, const struct view *view);
/* What can be said of it, with no survey, once the state is a later one. */
struct dead_space dead_space_since(struct dead_space surveyed, const struct store_state *state);
