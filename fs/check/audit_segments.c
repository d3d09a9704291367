#include "fs/check/audit_segments.h"

struct segment_tally {
	uint32_t number;
	bool is_listed;
	struct segment_usage recorded;
	uint64_t live, end;
	UT_hash_handle hh;
};

static struct segment_tally *tally_of(struct segment_tally **tallies, uint32_t number)
{
	struct segment_tally *tally;
	HASH_FIND(hh, *tallies, &number, sizeof number, tally);
	if (!tally) {
		tally = must_calloc(1, sizeof *tally);
		tally->number = number;
		HASH_ADD(hh, *tallies, number, sizeof number, tally);
	}
	return tally;
}

void segments_note_extent(struct segment_tally **tallies, const struct extent *extent)
{
	const struct frame_ref *frame = &extent->frame;
	struct segment_tally *tally = tally_of(tallies, frame->segment);
	tally->live += extent_live_bytes(extent);
	tally->end = MAX(tally->end, (uint64_t)frame->offset + frame->stored_length);
}

void segments_note_usage(struct segment_tally **tallies, uint32_t number, const uint8_t *value,
			 size_t length)
{
	struct segment_tally *tally = tally_of(tallies, number);
	tally->is_listed = segment_usage_decode(value, length, &tally->recorded) == 0;
}

/* That no map names a frame any longer is no proof that it is dead. */
static void check_segment(struct audit *audit, const struct segment_tally *tally,
			  struct store_state *totals)
{
	struct segment_usage usage = tally->is_listed ? tally->recorded : (struct segment_usage){0};
	if (!tally->is_listed || usage.live != tally->live || usage.size < tally->end) {
		audit_fault(audit, STORE_INO, "the usage recorded for segment %u is wrong",
			    tally->number);
		usage.live = tally->live;
		usage.size = MAX(usage.size, tally->end);
		usage.flags |= SEGMENT_KEPT;
		db_batch_put_usage(audit->repair->batch, tally->number, &usage);
	}
	totals->segment_bytes += usage.size;
	totals->live_bytes += usage.live;
	totals->next_segment = MAX(totals->next_segment, tally->number + 1);
}

void segments_conclude(struct segment_tally *tallies, struct audit *audit,
		       struct store_state *totals)
{
	struct segment_tally *tally = tallies;
	HASH_CLEAR(hh, tallies);
	for (struct segment_tally *next; tally; tally = next) {
		next = tally->hh.next;
		if (audit)
			check_segment(audit, tally, totals);
		free(tally);
	}
}
