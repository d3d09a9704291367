#include "tiers/store/recovery/leftovers.h"

#include <errno.h>

#include "tiers/backing/segment.h"

static enum leftovers judge(const struct assessment *found, uint32_t number, bool was_working,
			    uint8_t *page)
{
	const struct history_source *source = &found->rebuild.source;
	uint64_t sequence;
	if (backing_salvage(source->backing, segment_object(number), 0, page, PAGE_BYTES))
		return LEFTOVERS_UNPROVEN;
	int result = segment_header_check(page, PAGE_BYTES, source->salt, number, &sequence);
	/* Power was lost before it was synced, unless nothing was going on. */
	if (result)
		return was_working && result != -EPROTONOSUPPORT ? LEFTOVERS_DEAD
								 : LEFTOVERS_UNPROVEN;
	if (sequence)
		return sequence > found->state.sequence + 1 ? LEFTOVERS_LATER : LEFTOVERS_DEAD;
	/* Format 1 does not say. Segments that are gone were cleaned by commits that it has lost.
	 */
	return was_working && (found->state.sequence || !found->lacks_segments) ? LEFTOVERS_DEAD
										: LEFTOVERS_LATER;
}

enum leftovers leftovers_judge(const struct assessment *found, bool log_has_records)
{
	const struct numbers *segments = &found->catalog.of[OBJECT_SEGMENT];
	uint8_t *page = must_alloc_aligned(PAGE_BYTES, PAGE_BYTES);
	enum leftovers worst = LEFTOVERS_DEAD;
	for (size_t i = segments->count; i-- > 0 &&
					 segments->items[i] >= found->state.next_segment &&
					 worst != LEFTOVERS_LATER;) {
		enum leftovers verdict = judge(found, (uint32_t)segments->items[i],
					       !found->state.clean || log_has_records, page);
		worst = MAX(worst, verdict);
	}
	free(page);
	return worst;
}
