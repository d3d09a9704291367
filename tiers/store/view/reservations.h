/* The ranges of a file that fallocate has set aside. A record that is malformed counts as absent.
 */
#pragma once

#include "tiers/store/view/view.h"

/* The first that ends after `page`. With none, an empty one at the end of all pages. */
MUST_CHECK int view_next_reservation(const struct view *view, uint64_t ino, uint64_t page,
				     struct pages *next);
/*
 * Brings `reserved` and `filled` of the stored inode to what the overlays' reservations make of the
 * stored data. -E2BIG if there are more than `limit` pending records.
 */
MUST_CHECK int view_recount_reserved(const struct view *view, uint64_t ino, size_t limit,
				     struct inode *stored);
