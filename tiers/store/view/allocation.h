/* Which pages of a file are allocated: those that hold data, and those that are reserved. */
#pragma once

#include "tiers/store/common/data_size.h"
#include "tiers/store/view/spans.h"

/* With very many pending changes it gives an upper bound instead. */
MUST_CHECK int view_count_pages(const struct view *view, uint64_t ino, uint64_t size,
				uint64_t *pages, bool *is_bound);
/* Of the pages that [start, end) touches, those that are not allocated, and not reserved. */
MUST_CHECK int view_count_unallocated(const struct view *view, uint64_t ino, uint64_t start,
				      uint64_t end, uint64_t *unallocated, uint64_t *unreserved);
MUST_CHECK int view_measure_data(const struct view *view, uint64_t ino, uint64_t start,
				 uint64_t end, struct data_size *size);
/* What a span takes of the store's space, or will if it is pending and does not compress. */
uint64_t span_stored_bytes(const struct span *span);
