#include "tiers/store/view/reservations.h"

#include <errno.h>

enum { FOUND = 1 };

/* In order, and not overlapping. */
struct page_set {
	ARRAY_OF(struct pages);
};

static int take_first(void *context, struct key key, const uint8_t *value, size_t length)
{
	return reservation_decode(key, value, length, context) ? 0 : FOUND;
}

int view_next_reservation(const struct view *view, uint64_t ino, uint64_t page, struct pages *next)
{
	int result =
		view_scan(view, reservation_key(ino, page + 1), last_key_of(ino), take_first, next);
	if (result != FOUND)
		*next = (struct pages){ALL_PAGES.end, ALL_PAGES.end};
	return MIN(result, 0);
}

static int add_to_set(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct pages pages;
	if (reservation_decode(key, value, length, &pages) == 0)
		array_add((struct page_set *)context, pages);
	return 0;
}

/* Only the keys that are pending differ from the database. */
static int collect_changes(const struct view *view, uint64_t ino, size_t limit,
			   struct page_set *before, struct page_set *after)
{
	struct pending_record record = {.key = reservation_key(ino, 0)};
	for (; view_next_pending(view, record.key, &record); record.key.index++) {
		if (limit-- == 0)
			return -E2BIG;
		int result = view_reaches_database(view, ino)
				     ? db_get(view->snapshot, record.key, add_to_set, before)
				     : 0;
		if (result && result != -ENOENT)
			return result;
		if (!record.deleted)
			add_to_set(after, record.key, record.value, record.length);
	}
	return 0;
}

struct difference {
	uint64_t pages, filled;
};

/* Of the pages that are in `set` and not in `other`. */
static int measure_difference(const struct view *view, uint64_t ino, bool has_data,
			      const struct page_set *set, const struct page_set *other,
			      struct difference *difference)
{
	int result = 0;
	size_t next = 0;
	for (size_t i = 0; i < set->count; i++) {
		for (struct pages left = set->items[i]; !result && left.start < left.end;) {
			while (next < other->count && other->items[next].end <= left.start)
				next++;
			struct pages shared = next < other->count
						      ? other->items[next]
						      : (struct pages){left.end, left.end};
			struct pages part = {left.start, MIN(left.end, shared.start)};
			difference->pages += saturating_sub(part.end, part.start);
			if (has_data && part.start < part.end)
				result = db_count_pages(view->snapshot, ino, part,
							&difference->filled);
			left.start = shared.end;
		}
	}
	return result;
}

int view_recount_reserved(const struct view *view, uint64_t ino, size_t limit, struct inode *stored)
{
	struct page_set before = {0};
	struct page_set after = {0};
	struct difference added = {0};
	struct difference removed = {0};
	int result = collect_changes(view, ino, limit, &before, &after);
	if (!result)
		result = measure_difference(view, ino, stored->pages != 0, &after, &before, &added);
	if (!result)
		result = measure_difference(view, ino, stored->filled != 0, &before, &after,
					    &removed);
	if (!result) {
		stored->reserved = saturating_sub(stored->reserved + added.pages, removed.pages);
		stored->filled = saturating_sub(stored->filled + added.filled, removed.filled);
	}
	array_free(&before);
	array_free(&after);
	return result;
}
