/*
 * A consistent picture of the store: the database at one log position, under the overlays of what
 * came after. While one is held, no log space or segment that it can reach is reused.
 *
 * Take a view after the locks of the inodes to be read. Never commit, take another view or wait
 * for an inode while holding one: the checkpointer waits for views, and writers wait for it.
 */
#pragma once

#include "meta/records.h"
#include "tiers/log/overlay.h"
#include "tiers/store/view/extent_cache.h"

/* A store's current view, and the older ones that are still held. */
struct views;

enum { OVERLAYS = 4, OLDEST = OVERLAYS - 1 };

struct view {
	struct views *views;
	struct counters *counters;
	struct extent_cache *extents;
	struct overlay *overlays[OVERLAYS]; /* newest first; the first few may be empty still */
	struct db_snapshot *snapshot;	    /* NULL while the database cannot be opened */
	struct store_state state;
	uint64_t number;  /* from 1; views with the same one have the same snapshot */
	unsigned holders; /* under the lock of `views` */
};

struct views *views_create(uint64_t extent_cache_bytes, struct counters *counters);
void views_destroy(struct views *views);

struct view *view_acquire(struct views *views);
void view_release(struct view *view);

/* As db_get and db_scan; a scan stays within one inode. */
MUST_CHECK int view_get(const struct view *view, struct key key, record_visitor *visit,
			void *context);
MUST_CHECK int view_scan(const struct view *view, struct key first, struct key last,
			 record_visitor *visit, void *context);

/* The first pending record of the inode at or after `from`, from the newest overlay that has it. */
bool view_next_pending(const struct view *view, struct key from, struct pending_record *next);
/* A copy that shows only the oldest `count` overlays; the rest are NULL. Not to be released. */
struct view view_with_overlays(const struct view *view, int count);

/* These two wait for nothing, even while the view is withdrawn. */
struct store_state views_state(struct views *views);
uint64_t views_count_inodes(struct views *views);

/* Whether the database may hold anything of an inode. */
static inline bool view_reaches_database(const struct view *view, uint64_t ino)
{
	return ino < view->state.next_ino;
}

/* The rest is for the holder of the work lock, who needs no reference to the current view. */
const struct view *views_current(const struct views *views);
/* Makes a new view current. The old one, if any, is for view_retire, which waits for its holders.
 */
struct view *views_publish(struct views *views, struct db *db,
			   struct overlay *const overlays[OVERLAYS],
			   const struct store_state *state);
void view_retire(struct view *view);
/* Keeps everyone out of the database until the next views_publish. */
void views_withdraw(struct views *views);
