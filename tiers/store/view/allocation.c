#include "tiers/store/view/allocation.h"

#include <errno.h>
#include <string.h>

#include "tiers/store/view/reservations.h"

/* Keeps stat quick on a sparse file under heavy writing. */
enum { MOST_COUNTED_CHANGES = 512 };

uint64_t span_stored_bytes(const struct span *span)
{
	uint64_t length = span->end - span->start;
	if (span->kind == SPAN_FRAME)
		return extent_live_bytes(
			&(struct extent){.end = (uint32_t)length, .frame = *span->frame});
	return span->kind == SPAN_PENDING || span->kind == SPAN_INLINE ? length : 0;
}

struct measure {
	struct data_size size;
	uint64_t counted_until;
};

static int measure_span(void *context, const struct span *span)
{
	struct measure *measure = context;
	if (span->kind == SPAN_HOLE)
		return 0;
	uint64_t end = howmany(span->end, PAGE_BYTES);
	measure->size.pages += end - MAX(span->start / PAGE_BYTES, measure->counted_until);
	measure->size.stored_bytes += span_stored_bytes(span);
	measure->counted_until = end;
	return 0;
}

int view_measure_data(const struct view *view, uint64_t ino, uint64_t start, uint64_t end,
		      struct data_size *size)
{
	struct measure measure = {0};
	int result = view_spans(view, ino, start, end, measure_span, &measure);
	*size = measure.size;
	return result;
}

static int add_data_pages(const struct view *view, uint64_t ino, struct pages pages,
			  uint64_t *count)
{
	struct data_size size;
	int result = view_measure_data(view, ino, pages.start * PAGE_BYTES, pages.end * PAGE_BYTES,
				       &size);
	*count += size.pages;
	return result;
}

/* Steps forward through the pages that no reservation holds. Start with `next` zeroed. */
struct gaps {
	const struct view *view;
	uint64_t ino;
	struct pages next; /* reservation */
};

/* The first gap within `pages`. If there is none, an empty one at or beyond their end. */
static int next_gap(struct gaps *gaps, struct pages pages, struct pages *gap)
{
	for (; pages.start < pages.end; pages.start = gaps->next.end) {
		int result = gaps->next.end <= pages.start
				     ? view_next_reservation(gaps->view, gaps->ino, pages.start,
							     &gaps->next)
				     : 0;
		*gap = (struct pages){pages.start, MIN(pages.end, gaps->next.start)};
		if (result || gap->start < gap->end)
			return result;
	}
	*gap = (struct pages){pages.start, pages.start};
	return 0;
}

int view_count_unallocated(const struct view *view, uint64_t ino, uint64_t start, uint64_t end,
			   uint64_t *unallocated, uint64_t *unreserved)
{
	struct gaps gaps = {.view = view, .ino = ino};
	struct pages gap = {.end = start / PAGE_BYTES};
	*unreserved = 0;
	uint64_t with_data = 0;
	int result = 0;
	for (uint64_t last = howmany(end, PAGE_BYTES); !result && gap.end < last;) {
		result = next_gap(&gaps, (struct pages){gap.end, last}, &gap);
		if (!result)
			result = add_data_pages(view, ino, gap, &with_data);
		*unreserved += gap.end - gap.start;
	}
	*unallocated = *unreserved - with_data;
	return result;
}

static bool writes_within(struct overlay *overlay, uint64_t ino, uint64_t at, uint64_t end)
{
	struct pending_range range;
	for (; at < end && overlay_next_range(overlay, ino, at, &range) && range.start < end;
	     at = range.end)
		if (range.piece.length)
			return true;
	return false;
}

static int mark_data(void *context, const struct span *span)
{
	memset((bool *)context + span->start % PAGE_BYTES, span->kind != SPAN_HOLE,
	       span->end - span->start);
	return 0;
}

/* As the checkpoint of this overlay will leave the page that starts at `base`. */
static void foresee_page(struct overlay *overlay, uint64_t ino, uint64_t base,
			 bool has_data[PAGE_BYTES])
{
	uint64_t end = base + PAGE_BYTES;
	struct pending_range range;
	for (uint64_t at = base;
	     at < end && overlay_next_range(overlay, ino, at, &range) && range.start < end;
	     at = range.end) {
		uint64_t start = MAX(range.start, base);
		memset(has_data + (start - base), range.piece.length != 0,
		       MIN(range.end, end) - start);
	}
	const bool *last = memrchr(has_data, true, PAGE_BYTES);
	if (last && writes_within(overlay, ino, base, end))
		memset(has_data, true, (size_t)(last - has_data));
}

/*
 * A checkpoint stores a page from its start, with zeros in the gaps. Where the holes of a later
 * overlay take its data but not all of those, it counts already, or the count would change by
 * itself.
 */
static int add_padded_page(const struct view *view, uint64_t ino, uint64_t page, uint64_t *count)
{
	uint64_t base = page * PAGE_BYTES;
	bool is_written = false;
	for (int i = 0; i < OVERLAYS && !is_written; i++)
		is_written = writes_within(view->overlays[i], ino, base, base + PAGE_BYTES);
	uint64_t counted = 0;
	int result = is_written
			     ? add_data_pages(view, ino, (struct pages){page, page + 1}, &counted)
			     : 0;
	if (result || !is_written || counted)
		return result;
	bool has_data[PAGE_BYTES];
	struct view stored = view_with_overlays(view, 0);
	result = view_spans(&stored, ino, base, base + PAGE_BYTES, mark_data, has_data);
	for (int i = OLDEST; i >= 0 && !result; i--)
		foresee_page(view->overlays[i], ino, base, has_data);
	*count += !result && memchr(has_data, true, PAGE_BYTES);
	return result;
}

/* Corrects a count of the stored pages outside reservations, over those that the overlays touch. */
static int correct_unreserved(struct gaps *gaps, uint64_t *pages)
{
	const struct view *view = gaps->view;
	uint64_t ino = gaps->ino;
	struct view stored = view_with_overlays(view, 0);
	uint64_t before = 0;
	uint64_t now = 0;
	struct pending_range range;
	struct pages gap = {0};
	int result = 0;
	for (unsigned steps = 0;
	     !result && view_next_range(view, ino, gap.end * PAGE_BYTES, &range); steps++) {
		if (steps == MOST_COUNTED_CHANGES)
			return -E2BIG;
		result = next_gap(
			gaps,
			(struct pages){range.start / PAGE_BYTES, howmany(range.end, PAGE_BYTES)},
			&gap);
		if (result || gap.start == gap.end)
			continue;
		result = add_data_pages(view, ino, gap, &now);
		if (!result)
			result = add_data_pages(&stored, ino, gap, &before);
		if (!result && !range.piece.length)
			result = add_padded_page(view, ino, gap.start, &now);
		if (!result && !range.piece.length && gap.end - gap.start > 1)
			result = add_padded_page(view, ino, gap.end - 1, &now);
	}
	*pages = saturating_sub(*pages, before) + now;
	return result;
}

static int count_exactly(const struct view *view, uint64_t ino, struct inode stored,
			 uint64_t *pages)
{
	int result = view_recount_reserved(view, ino, MOST_COUNTED_CHANGES, &stored);
	struct gaps gaps = {.view = view, .ino = ino};
	if (!stored.reserved)
		gaps.next = (struct pages){ALL_PAGES.end, ALL_PAGES.end};
	*pages = saturating_sub(stored.pages, stored.filled);
	if (!result)
		result = correct_unreserved(&gaps, pages);
	*pages += stored.reserved;
	return result;
}

int view_count_pages(const struct view *view, uint64_t ino, uint64_t size, uint64_t *pages,
		     bool *is_bound)
{
	struct inode stored = {0};
	int result =
		view_reaches_database(view, ino) ? db_get_inode(view->snapshot, ino, &stored) : 0;
	if (!result || result == -ENOENT)
		result = count_exactly(view, ino, stored, pages);
	*is_bound = result == -E2BIG;
	if (*is_bound) {
		result = 0;
		struct pending_record record;
		bool reserves = view_next_pending(view, reservation_key(ino, 0), &record);
		*pages = stored.pages + inode_promised_pages(&stored);
		for (int i = 0; i < OVERLAYS; i++)
			*pages += overlay_page_bound(view->overlays[i]) +
				  (reserves ? overlay_promised_bytes(view->overlays[i]) / PAGE_BYTES
					    : 0);
	}

	/* No data is kept beyond the end. */
	uint64_t most = howmany(size, PAGE_BYTES);
	struct pages next = {.end = most};
	for (unsigned steps = 0; !result && most < *pages && steps < MOST_COUNTED_CHANGES;
	     steps++) {
		uint64_t from = next.end;
		result = view_next_reservation(view, ino, from, &next);
		most += next.end - MAX(next.start, from);
		if (next.end == ALL_PAGES.end)
			*pages = MIN(*pages, most);
	}
	return result;
}
