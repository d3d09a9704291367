/* Shows and changes which tiers hold a range of a file. */
#include "tiers/store/private.h"
#include "tiers/store/view/allocation.h"

struct visit {
	struct cache *cache;
	enum placing placing;
	struct placement *placement;
};

static void count_frame(struct visit *visit, const struct span *span)
{
	struct placement *placement = visit->placement;
	struct cache_residence residence = cache_locate(visit->cache, span->frame);
	uint32_t end = span->skip + (uint32_t)(span->end - span->start);
	for (uint32_t at = span->skip, next; at < end; at = next) {
		unsigned page = 1U << at / PAGE_BYTES;
		next = MIN(end, at - at % PAGE_BYTES + PAGE_BYTES);
		*(residence.dram & page	 ? &placement->dram
		  : residence.nvm & page ? &placement->pages
					 : &placement->backing) += next - at;
		placement->pinned += residence.pinned & page ? next - at : 0;
	}
}

static int count_span(void *context, const struct span *span)
{
	struct visit *visit = context;
	uint64_t length = span->kind == SPAN_HOLE ? 0 : span->end - span->start;
	visit->placement->bytes += length;
	visit->placement->stored += span_stored_bytes(span);
	if (span->kind == SPAN_FRAME)
		count_frame(visit, span);
	else if (span->kind == SPAN_PENDING)
		visit->placement->log += length;
	else if (span->kind == SPAN_INLINE)
		visit->placement->inlined += length;
	else
		visit->placement->backing += length;
	return 0;
}

static int release_span(void *context, const struct span *span)
{
	const struct visit *visit = context;
	struct cache *cache = visit->cache;
	if (span->kind == SPAN_FRAME && visit->placing == PLACE_UNPIN)
		cache_unpin(cache, span->frame);
	else if (span->kind == SPAN_FRAME)
		cache_drop(cache, span->frame, page_mask(0, span->frame->raw_length));
	return 0;
}

int store_place(struct store *store, enum placing placing, uint64_t ino, uint64_t start,
		uint64_t end, uint8_t *buffer, struct placement *placement)
{
	struct view *view = view_acquire(store->views);
	int result;
	if (placing == PLACE_WARM || placing == PLACE_PIN) {
		struct reply reply = {0};
		reply.buffer = buffer;
		unsigned flags = CACHE_PEEK | CACHE_WARM | (placing == PLACE_PIN ? CACHE_PIN : 0);
		result = fetch_range(store->fetcher, view, ino, start, end - start, flags, &reply);
	} else {
		struct visit visit = {store->cache, placing, placement};
		result = view_spans(view, ino, start, end,
				    placing == PLACE_WHERE ? count_span : release_span, &visit);
	}
	view_release(view);
	return result;
}
