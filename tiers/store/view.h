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

struct store;

enum { ACTIVE, FROZEN, OVERLAYS };

struct view {
	struct store *store;
	struct overlay *overlays[OVERLAYS]; /* newest first; FROZEN may be NULL */
	struct db_snapshot *snapshot;	    /* NULL while the database cannot be opened */
	struct store_state state;
	uint64_t number;  /* from 1; views with the same one have the same snapshot */
	unsigned holders; /* store->view_lock */
};

struct view *view_acquire(struct store *store);
void view_release(struct view *view);

/* As db_get and db_scan; a scan stays within one inode. */
MUST_CHECK int view_get(const struct view *view, struct key key, record_visitor *visit,
			void *context);
MUST_CHECK int view_scan(const struct view *view, struct key first, struct key last,
			 record_visitor *visit, void *context);
/* view_get in a view of its own. */
MUST_CHECK int store_get(struct store *store, struct key key, record_visitor *visit, void *context);

/* Whether the database may hold anything of an inode. */
static inline bool view_reaches_database(const struct view *view, uint64_t ino)
{
	return ino < view->state.next_ino;
}

/*
 * For the holder of the work lock. Makes a new view current; the old one, if any, is returned for
 * view_retire, which waits for its holders.
 */
struct view *view_publish(struct store *store, struct overlay *active, struct overlay *frozen,
			  const struct store_state *state);
void view_retire(struct view *view);
/* Keeps everyone out of the database until the next view_publish. */
void view_withdraw(struct store *store);
