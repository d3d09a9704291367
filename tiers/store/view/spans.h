/* Where each byte of a file is, through the overlays and the chunk map. */
#pragma once

#include "tiers/store/view/view.h"

enum span_kind { SPAN_HOLE, SPAN_PENDING, SPAN_INLINE, SPAN_FRAME, SPAN_LOST };

struct span {
	enum span_kind kind;
	uint64_t start, end;
	const struct piece *piece;     /* SPAN_PENDING */
	const uint8_t *bytes;	       /* SPAN_INLINE: those at `start` */
	const struct frame_ref *frame; /* SPAN_FRAME */
	uint32_t skip;		       /* and where `start` is in it */
};

/* A non-zero result ends the walk and is returned. */
typedef int span_visitor(void *context, const struct span *span);

/* Visits spans that cover [start, end) exactly, in order. */
MUST_CHECK int view_spans(const struct view *view, uint64_t ino, uint64_t start, uint64_t end,
			  span_visitor *visit, void *context);

/* The first offset from `offset` in a page with data, or in one without; `size` if there is none.
 */
MUST_CHECK int view_seek(const struct view *view, uint64_t ino, uint64_t offset, uint64_t size,
			 bool want_data, uint64_t *found);

/* The pending range that holds `at`, or else the next; cut short where a newer one starts. */
bool view_next_range(const struct view *view, uint64_t ino, uint64_t at,
		     struct pending_range *next);
