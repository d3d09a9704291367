/* Weighs what is asked for against the last measurement. */
#include "tiers/store/space/private.h"

#define MEASURE_INTERVAL SECOND

/* How much of the headroom a claim must leave. */
static int64_t floor_of(const struct space *space, enum claim claim)
{
	static const uint8_t sixteenths[CLAIM_NOTHING] = {[CLAIM_GROWTH] = 16,
							  [CLAIM_WRITEBACK] = 8,
							  [CLAIM_OVERWRITE] = 4,
							  [CLAIM_EXCHANGE] = 1};
	return (int64_t)(space->headroom / 16 * sixteenths[claim]);
}

static int64_t weight_of(struct pending pending)
{
	return (int64_t)with_overhead(pending.bytes + pending.promised_bytes);
}

enum supply space_supply(const struct space *space, struct demand demand)
{
	if (demand.claim >= CLAIM_NOTHING)
		return SUPPLY_READY;
	if (demand.takes.promised_bytes > space->total_bytes)
		return SUPPLY_NEVER;
	/* First, because a checkpoint measures and then lowers it. */
	struct pending pending = journal_pending(space->uses.journal);
	if (demand.claim < space->weakest_claim)
		return SUPPLY_NONE;
	int64_t left = demand.claim == CLAIM_RECORDS ? space->spare_for_records
						     : space->spare - floor_of(space, demand.claim);
	left -= weight_of(demand.takes) -
		(int64_t)with_overhead(MIN(demand.prepaid_bytes, demand.takes.bytes));
	if (demand.claim != CLAIM_PROMISED && left < weight_of(pending))
		return left < 0 ? SUPPLY_NONE : SUPPLY_AFTER_CHECKPOINT;
	if (!demand.takes.bytes || demand.claim == CLAIM_RECORDS)
		return SUPPLY_READY;

	/* Frames have headers, and each segment ends in padding. */
	uint64_t bytes = pending.bytes + demand.takes.bytes;
	bytes += bytes / 128 + bytes / space->segment_size * PAGE_BYTES;
	return space->room >= (int64_t)bytes ? SUPPLY_READY : SUPPLY_AFTER_CLEANING;
}

bool space_expect_promise(struct space *space, uint64_t bytes)
{
	space->expected_promise = bytes;
	uint64_t needed = bytes + journal_pending(space->uses.journal).promised_bytes;
	uint64_t covered = space->covered_promises;
	if (!bytes || needed <= covered)
		return true;
	uint64_t more = needed - covered + promise_slack(space->total_bytes);
	if (!reserve_grow(space->uses.reserve, with_overhead(more)))
		return false;
	space->covered_promises += more;
	return true;
}

static uint64_t without_overhead(int64_t bytes)
{
	return (uint64_t)MAX(0, bytes) / (OVERHEAD_SHARE + 1) * OVERHEAD_SHARE;
}

struct space_figures space_figures(const struct space *space)
{
	struct pending pending = journal_pending(space->uses.journal);
	int64_t spare = space->spare - weight_of(pending);
	enum claim weakest = space->weakest_claim;
	/* A little short, so that the file which is to take it all can be made first. */
	int64_t for_growth = spare - floor_of(space, CLAIM_GROWTH) - PAGE_BYTES;
	return (struct space_figures){
		.total = space->total_bytes,
		.free = MIN(space->total_bytes, (uint64_t)MAX(0, spare)),
		.available = weakest == CLAIM_GROWTH ? without_overhead(for_growth) : 0,
		.for_records = weakest <= CLAIM_RECORDS
				       ? MIN(space->total_bytes,
					     without_overhead(space->spare_for_records))
				       : 0};
}

bool space_is_full(const struct space *space)
{
	struct pending write = {.bytes = MIN(MIB, space->total_bytes / 64)};
	return space->weakest_claim != CLAIM_GROWTH ||
	       space->spare - floor_of(space, CLAIM_GROWTH) < weight_of(write);
}

bool space_is_stale(const struct space *space)
{
	return monotonic_ns() - space->measured_ns > MEASURE_INTERVAL;
}

uint64_t space_segment_size(const struct space *space)
{
	return space->segment_size;
}
