#include <errno.h>
#include <stdlib.h>

#include "tiers/store/store.h"

struct view *view_acquire(struct store *store)
{
	pthread_mutex_lock(&store->view_lock);
	while (store->view_withdrawn)
		pthread_cond_wait(&store->view_changed, &store->view_lock);
	struct view *view = store->view;
	view->holders++;
	pthread_mutex_unlock(&store->view_lock);
	return view;
}

void view_release(struct view *view)
{
	struct store *store = view->store;
	pthread_mutex_lock(&store->view_lock);
	if (--view->holders == 0 && (view != store->view || store->view_withdrawn))
		pthread_cond_broadcast(&store->view_changed);
	pthread_mutex_unlock(&store->view_lock);
}

struct view *view_publish(struct store *store, struct overlay *active, struct overlay *frozen,
			  const struct store_state *state)
{
	struct view *view = must_calloc(1, sizeof *view);
	*view = (struct view){.store = store,
			      .overlays = {active, frozen},
			      .snapshot = store->db ? db_snapshot_take(store->db) : NULL,
			      .state = *state,
			      .number = store->view ? store->view->number + 1 : 1};
	pthread_mutex_lock(&store->view_lock);
	struct view *old = store->view;
	store->view = view;
	store->view_withdrawn = false;
	pthread_cond_broadcast(&store->view_changed);
	pthread_mutex_unlock(&store->view_lock);
	return old;
}

static void let_go_of_database(struct view *view, bool withdraw)
{
	struct store *store = view->store;
	pthread_mutex_lock(&store->view_lock);
	store->view_withdrawn |= withdraw;
	while (view->holders)
		pthread_cond_wait(&store->view_changed, &store->view_lock);
	pthread_mutex_unlock(&store->view_lock);
	db_snapshot_release(view->snapshot);
	view->snapshot = NULL;
}

void view_retire(struct view *view)
{
	if (view)
		let_go_of_database(view, false);
	free(view);
}

void view_withdraw(struct store *store)
{
	let_go_of_database(store->view, true);
}

/* The first pending record at or after `from`, from the newest overlay that has its key. */
static bool next_pending(const struct view *view, struct key from, struct pending_record *next)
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
	if (next_pending(view, key, &record) && key_compare(record.key, key) == 0)
		return record.deleted ? -ENOENT : visit(context, key, record.value, record.length);
	if (!view_reaches_database(view, key.ino))
		return -ENOENT;
	counter_add(&view->store->counters.meta_reads, 1);
	return db_get(view->snapshot, key, visit, context);
}

int store_get(struct store *store, struct key key, record_visitor *visit, void *context)
{
	struct view *view = view_acquire(store);
	int result = view_get(view, key, visit, context);
	view_release(view);
	return result;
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
		merge->has_pending = next_pending(merge->view, record.key, &merge->pending);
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
	merge.has_pending = next_pending(view, first, &merge.pending);
	int result = 0;
	if (view_reaches_database(view, first.ino)) {
		counter_add(&view->store->counters.meta_reads, 1);
		result = db_scan(view->snapshot, first, last, visit_stored, &merge);
	}
	bool met_last;
	return result ? result : visit_pending(&merge, last, &met_last);
}
