#pragma once

#include "tiers/store/space/space.h"

struct space {
	struct space_parts uses;

	/* Under the work lock. */
	struct holds holds;
	struct dead_space dead;
	uint64_t next_survey_ns;
	uint64_t metadata_share; /* of the backing's disk */
	uint64_t log_share;	 /* of the reserve */
	uint64_t records_mark;	 /* the database's size when there was last plenty of room */
	struct space_outlook outlook;

	/* As measured. Each stands alone, since they do not change together. */
	_Atomic int64_t room;  /* for segments, with no cleaning */
	_Atomic int64_t spare; /* with it, and after what is promised */
	_Atomic int64_t spare_for_records;
	_Atomic uint64_t headroom;
	_Atomic enum claim weakest_claim; /* that the database has room for */
	_Atomic uint64_t segment_size, total_bytes, measured_ns;

	_Atomic uint64_t expected_promise;
	_Atomic uint64_t covered_promises; /* of those that are pending, what the reserve holds */
};

/* Data also takes frame headers and padding, and adds a thirty-second of itself to the headroom. */
enum { HEADROOM_SHARE = 32, OVERHEAD_SHARE = 24 };

static inline uint64_t with_overhead(uint64_t bytes)
{
	return bytes + bytes / OVERHEAD_SHARE;
}

/* Held beyond what is promised, so that small promises need no call to the disk. */
static inline uint64_t promise_slack(uint64_t total_bytes)
{
	return MIN(4 * MIB, total_bytes / 256);
}
