#include "tiers/store/view/view.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

struct views {
	struct counters *counters;
	struct extent_cache *extents;
	pthread_mutex_t lock; /* all below */
	pthread_cond_t changed;
	struct view *current; /* changed under the work lock too */
	bool is_withdrawn;
};

struct views *views_create(uint64_t extent_cache_bytes, struct counters *counters)
{
	struct views *views = must_calloc(1, sizeof *views);
	views->counters = counters;
	views->extents = extent_cache_create(extent_cache_bytes, counters);
	pthread_mutex_init(&views->lock, NULL);
	pthread_cond_init(&views->changed, NULL);
	return views;
}

void views_destroy(struct views *views)
{
	view_retire(views->current);
	extent_cache_destroy(views->extents);
	free(views);
}

const struct view *views_current(const struct views *views)
{
	return views->current;
}

struct store_state views_state(struct views *views)
{
	pthread_mutex_lock(&views->lock);
	struct store_state state = views->current->state;
	pthread_mutex_unlock(&views->lock);
	return state;
}

uint64_t views_count_inodes(struct views *views)
{
	pthread_mutex_lock(&views->lock);
	const struct view *view = views->current;
	uint64_t inodes = view->state.inodes;
	for (int i = 0; i < OVERLAYS; i++)
		if (view->overlays[i])
			inodes += (uint64_t)overlay_inode_change(view->overlays[i]);
	pthread_mutex_unlock(&views->lock);
	return inodes;
}

struct view *view_acquire(struct views *views)
{
	pthread_mutex_lock(&views->lock);
	while (views->is_withdrawn)
		pthread_cond_wait(&views->changed, &views->lock);
	struct view *view = views->current;
	view->holders++;
	pthread_mutex_unlock(&views->lock);
	return view;
}

void view_release(struct view *view)
{
	struct views *views = view->views;
	pthread_mutex_lock(&views->lock);
	if (--view->holders == 0 && (view != views->current || views->is_withdrawn))
		pthread_cond_broadcast(&views->changed);
	pthread_mutex_unlock(&views->lock);
}

struct view *views_publish(struct views *views, struct db *db,
			   struct overlay *const overlays[OVERLAYS],
			   const struct store_state *state)
{
	struct view *view = must_calloc(1, sizeof *view);
	*view = (struct view){.views = views,
			      .counters = views->counters,
			      .extents = views->extents,
			      .snapshot = db ? db_snapshot_take(db) : NULL,
			      .state = *state,
			      .number = views->current ? views->current->number + 1 : 1};
	memcpy(view->overlays, overlays, sizeof view->overlays);
	pthread_mutex_lock(&views->lock);
	struct view *old = views->current;
	views->current = view;
	views->is_withdrawn = false;
	pthread_cond_broadcast(&views->changed);
	pthread_mutex_unlock(&views->lock);
	return old;
}

static void let_go_of_database(struct view *view, bool withdraw)
{
	struct views *views = view->views;
	pthread_mutex_lock(&views->lock);
	views->is_withdrawn |= withdraw;
	while (view->holders)
		pthread_cond_wait(&views->changed, &views->lock);
	pthread_mutex_unlock(&views->lock);
	db_snapshot_release(view->snapshot);
	view->snapshot = NULL;
}

void view_retire(struct view *view)
{
	if (view)
		let_go_of_database(view, false);
	free(view);
}

void views_withdraw(struct views *views)
{
	let_go_of_database(views->current, true);
}

struct view view_with_overlays(const struct view *view, int count)
{
	struct view part = {.counters = view->counters,
			    .extents = view->extents,
			    .snapshot = view->snapshot,
			    .state = view->state,
			    .number = view->number};
	for (int i = OVERLAYS - count; i < OVERLAYS; i++)
		part.overlays[i] = view->overlays[i];
	return part;
}

bool view_next_pending(const struct view *view, struct key from, struct pending_record *next)
{
	bool found = false;
	for (int i = 0; i < OVERLAYS; i++) {
		struct pending_record record;
		if (view->overlays[i] && overlay_next_record(view->overlays[i], from, &record) &&
		    (!found || key_compare(record.key, next->key) < 0)) {
			*next = record;
			found = true;
		}
	}
	return found;
}

int view_get(const struct view *view, struct key key, record_visitor *visit, void *context)
{
	struct pending_record record;
	if (view_next_pending(view, key, &record) && key_compare(record.key, key) == 0)
		return record.deleted ? -ENOENT : visit(context, key, record.value, record.length);
	if (!view_reaches_database(view, key.ino))
		return -ENOENT;
	counter_add(&view->counters->meta_reads, 1);
	return db_get(view->snapshot, key, visit, context);
}

struct merge {
	const struct view *view;
	struct pending_record pending;
	bool has_pending;
	record_visitor *visit;
	void *context;
};

/* Visits the pending records up to and including `last`; says whether `last` was among them. */
static int visit_pending(struct merge *merge, struct key last, bool *met_last)
{
	int result = 0;
	while (!result && merge->has_pending && key_compare(merge->pending.key, last) <= 0) {
		struct pending_record record = merge->pending;
		*met_last = key_compare(record.key, last) == 0;
		if (!record.deleted)
			result = merge->visit(merge->context, record.key, record.value,
					      record.length);
		record.key.index++;
		merge->has_pending = view_next_pending(merge->view, record.key, &merge->pending);
	}
	return result;
}

static int visit_stored(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct merge *merge = context;
	bool superseded = false;
	int result = visit_pending(merge, key, &superseded);
	return result || superseded ? result : merge->visit(merge->context, key, value, length);
}

int view_scan(const struct view *view, struct key first, struct key last, record_visitor *visit,
	      void *context)
{
	struct merge merge = {.view = view, .visit = visit, .context = context};
	merge.has_pending = view_next_pending(view, first, &merge.pending);
	int result = 0;
	if (view_reaches_database(view, first.ino)) {
		counter_add(&view->counters->meta_reads, 1);
		result = db_scan(view->snapshot, first, last, visit_stored, &merge);
	}
	bool met_last;
	return result ? result : visit_pending(&merge, last, &met_last);
}
