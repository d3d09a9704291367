#include "tiers/store/view/spans.h"

#include <errno.h>

enum {
	MOST_POINT_READS = 2,	   /* chunks; beyond it one scan is cheaper */
	MOST_COUNTED_RANGES = 512, /* keeps stat quick on a sparse file under heavy writing */
	FOUND = 1,
};

struct walk {
	const struct view *view;
	uint64_t ino;
	span_visitor *visit;
	void *context;
	uint64_t at, end; /* of the stretch being resolved from the database */
	uint64_t loaded;  /* which chunk `chunk` is */
	struct chunk chunk;
};

static int emit(struct walk *walk, struct span span)
{
	walk->at = span.end;
	return span.start < span.end ? walk->visit(walk->context, &span) : 0;
}

static int emit_hole_until(struct walk *walk, uint64_t end)
{
	return emit(walk, (struct span){.kind = SPAN_HOLE, .start = walk->at, .end = end});
}

/* Emits the hole before a stretch of stored bytes, then what the walk wants of it. */
static int emit_stored(struct walk *walk, struct span span)
{
	uint64_t start = MAX(span.start, walk->at);
	span.end = MIN(span.end, walk->end);
	if (start >= span.end)
		return 0;
	span.skip += (uint32_t)(start - span.start);
	if (span.bytes)
		span.bytes += start - span.start;
	span.start = start;
	int result = emit_hole_until(walk, start);
	return result ? result : emit(walk, span);
}

static int emit_chunk(struct walk *walk)
{
	const struct chunk *chunk = &walk->chunk;
	uint64_t base = walk->loaded * CHUNK_BYTES;
	int result = emit_stored(walk, (struct span){.kind = SPAN_INLINE,
						     .start = base,
						     .end = base + chunk->inline_length,
						     .bytes = chunk->inline_bytes});
	for (uint32_t i = 0; i < chunk->count && !result; i++) {
		const struct extent *extent = &chunk->extents[i];
		enum span_kind kind = extent->frame.id == FRAME_LOST ? SPAN_LOST : SPAN_FRAME;
		result = emit_stored(walk, (struct span){.kind = kind,
							 .start = base + extent->start,
							 .end = base + extent->end,
							 .frame = &extent->frame,
							 .skip = extent->skip});
	}
	return result;
}

static int visit_scanned_chunk(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct walk *walk = context;
	walk->loaded = key.index;
	int result = chunk_decode(value, length, &walk->chunk);
	return result ? result : emit_chunk(walk);
}

static int walk_chunks(struct walk *walk, uint64_t first, uint64_t last)
{
	const struct view *view = walk->view;
	if (last - first >= MOST_POINT_READS) {
		counter_add(&view->counters->meta_reads, 1);
		return db_scan(view->snapshot, chunk_key(walk->ino, first),
			       chunk_key(walk->ino, last), visit_scanned_chunk, walk);
	}
	int result = 0;
	for (uint64_t index = first; index <= last && !result; index++) {
		if (walk->loaded != index) {
			result = extent_cache_get(view->extents, view->snapshot, view->number,
						  chunk_key(walk->ino, index), &walk->chunk);
			walk->loaded = index;
		}
		if (!result)
			result = emit_chunk(walk);
	}
	return result;
}

static int walk_database(struct walk *walk, uint64_t end)
{
	int result = 0;
	walk->end = end;
	if (view_reaches_database(walk->view, walk->ino))
		result = walk_chunks(walk, walk->at / CHUNK_BYTES, (end - 1) / CHUNK_BYTES);
	return result ? result : emit_hole_until(walk, end);
}

/* The pending range that holds `at`, or else the next; cut short where a newer one starts. */
static bool next_pending(const struct view *view, uint64_t ino, uint64_t at,
			 struct pending_range *next)
{
	bool found = false;
	for (int i = 0; i < OVERLAYS; i++) {
		struct pending_range range;
		if (!view->overlays[i] || !overlay_next_range(view->overlays[i], ino, at, &range))
			continue;
		range.start = MAX(range.start, at);
		if (found && range.start >= next->start)
			continue;
		if (found)
			range.end = MIN(range.end, next->start);
		*next = range;
		found = true;
	}
	return found;
}

int view_spans(const struct view *view, uint64_t ino, uint64_t start, uint64_t end,
	       span_visitor *visit, void *context)
{
	struct walk walk = {.view = view,
			    .ino = ino,
			    .visit = visit,
			    .context = context,
			    .at = start,
			    .loaded = UINT64_MAX};
	int result = 0;
	while (!result && walk.at < end) {
		struct pending_range range;
		if (!next_pending(view, ino, walk.at, &range) || range.start >= end)
			range = (struct pending_range){.start = end, .end = end};
		if (walk.at < range.start)
			result = walk_database(&walk, range.start);
		if (!result)
			result = emit(&walk, (struct span){.kind = range.piece.length ? SPAN_PENDING
										      : SPAN_HOLE,
							   .start = range.start,
							   .end = MIN(range.end, end),
							   .piece = &range.piece});
	}
	chunk_free(&walk.chunk);
	return result;
}

static int find_data(void *context, const struct span *span)
{
	if (span->kind == SPAN_HOLE)
		return 0;
	*(uint64_t *)context = align_down(span->start, PAGE_BYTES);
	return FOUND;
}

/* The context is the end of the last page with data so far. */
static int find_hole(void *context, const struct span *span)
{
	uint64_t *data_end = context;
	if (span->kind != SPAN_HOLE)
		*data_end = align_up(span->end, PAGE_BYTES);
	return span->end >= *data_end + PAGE_BYTES ? FOUND : 0;
}

int view_seek(const struct view *view, uint64_t ino, uint64_t offset, uint64_t size, bool want_data,
	      uint64_t *found)
{
	uint64_t start = align_down(offset, PAGE_BYTES);
	*found = want_data ? size : start;
	int result = view_spans(view, ino, start, size, want_data ? find_data : find_hole, found);
	*found = MAX(offset, MIN(*found, size));
	return MIN(result, 0);
}

struct tally {
	uint64_t pages, counted_until;
};

static int count_span(void *context, const struct span *span)
{
	struct tally *tally = context;
	if (span->kind == SPAN_HOLE)
		return 0;
	uint64_t end = howmany(span->end, PAGE_BYTES);
	tally->pages += end - MAX(span->start / PAGE_BYTES, tally->counted_until);
	tally->counted_until = end;
	return 0;
}

static int note_data_end(void *context, const struct span *span)
{
	if (span->kind != SPAN_HOLE)
		*(uint64_t *)context = span->end;
	return 0;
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

/*
 * The checkpoint under way stores a page from its start, with zeros in the gaps. Where later holes
 * take its data but not all of those, it counts already, or the count would change by itself.
 */
static int count_padding(const struct view *view, uint64_t ino, uint64_t page, uint64_t *pages)
{
	if (!view->overlays[FROZEN] ||
	    !writes_within(view->overlays[FROZEN], ino, page, page + PAGE_BYTES))
		return 0;
	struct view frozen = {.counters = view->counters,
			      .extents = view->extents,
			      .overlays[FROZEN] = view->overlays[FROZEN],
			      .snapshot = view->snapshot,
			      .state = view->state,
			      .number = view->number};
	uint64_t end_now = 0;
	uint64_t end_stored = 0;
	int result = view_spans(view, ino, page, page + PAGE_BYTES, note_data_end, &end_now);
	if (!result && !end_now)
		result = view_spans(&frozen, ino, page, page + PAGE_BYTES, note_data_end,
				    &end_stored);
	uint64_t at = page;
	struct pending_range hole;
	while (at < end_stored && overlay_next_range(view->overlays[ACTIVE], ino, at, &hole) &&
	       hole.start <= at)
		at = hole.end;
	*pages += at < end_stored;
	return result;
}

/* The stored count, corrected over the pages that the overlays touch. */
int view_count_pages(const struct view *view, uint64_t ino, uint64_t *pages, bool *is_bound)
{
	struct inode stored = {0};
	int result =
		view_reaches_database(view, ino) ? db_get_inode(view->snapshot, ino, &stored) : 0;
	if (result == -ENOENT)
		result = 0;
	struct view checkpointed = {.counters = view->counters,
				    .extents = view->extents,
				    .snapshot = view->snapshot,
				    .state = view->state,
				    .number = view->number};
	struct tally before = {0};
	struct tally now = {0};
	struct pending_range range;
	unsigned ranges = 0;
	*is_bound = false;
	for (uint64_t at = 0; !result && next_pending(view, ino, at, &range);) {
		if (++ranges > MOST_COUNTED_RANGES) {
			*is_bound = true;
			break;
		}
		uint64_t start = align_down(range.start, PAGE_BYTES);
		at = align_up(range.end, PAGE_BYTES);
		result = view_spans(view, ino, start, at, count_span, &now);
		if (!result)
			result = view_spans(&checkpointed, ino, start, at, count_span, &before);
		if (!result && !range.piece.length)
			result = count_padding(view, ino, start, &now.pages);
		if (!result && !range.piece.length && at - start > PAGE_BYTES)
			result = count_padding(view, ino, at - PAGE_BYTES, &now.pages);
	}
	*pages = stored.pages + now.pages - MIN(before.pages, stored.pages);
	for (int i = 0; i < OVERLAYS && *is_bound; i++)
		if (view->overlays[i])
			*pages += overlay_page_bound(view->overlays[i]);
	return result;
}
