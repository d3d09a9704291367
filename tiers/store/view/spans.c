#include "tiers/store/view/spans.h"

#include <errno.h>

enum {
	MOST_POINT_READS = 2, /* chunks; beyond it one scan is cheaper */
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

bool view_next_range(const struct view *view, uint64_t ino, uint64_t at, struct pending_range *next)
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
		if (!view_next_range(view, ino, walk.at, &range) || range.start >= end)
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
