/* What a check may learn of a store, and have it do. */
#include <errno.h>

#include "meta/tally.h"
#include "tiers/bucket/bucket.h"
#include "tiers/store/assemble.h"
#include "tiers/store/home/key.h"

static int has_base(struct store *store, struct error *error)
{
	struct catalog catalog = {0};
	struct history_source source = {
		.backing = store->backing, .salt = store->home.found.salt, .catalog = &catalog};
	struct store_state base = {0};
	int result = catalog_load(&catalog, store->backing, error);
	if (!result)
		result = history_find_base(&source, &base, error);
	catalog_free(&catalog);
	return result ? result : base.sequence != 0;
}

/* Where a table is lost, older records show through, so only the totals can vouch for it. */
static int piece_together(struct store *store, struct error *error)
{
	struct draft draft;
	struct store_state state;
	bool agrees = false;
	if (database_salvage_draft(store->database, &draft, error))
		return 0;
	int result = db_get_state(draft.db, &state, error);
	if (!result)
		result = db_vouch(draft.db, &state, &agrees);
	if (!result && (agrees || store->env.options.salvage)) {
		result = database_adopt_draft(store->database, &draft, false, error);
		return result ? result : 1;
	}
	database_discard_draft(&draft);
	return result ? 0
		      : error_set(
				error, -EUCLEAN,
				"the metadata database does not open, the backing has no copy of it, and what can be "
				"pieced together is not whole. Nothing is changed: -o salvage takes that, "
				"in which files may be missing or as they were earlier");
}

int store_salvage(const char *path, const struct options *options, struct error *error)
{
	struct store *store = store_allocate(options, NULL);
	/* Whatever else is wrong is for opening to say. */
	bool is_needed = store_find(store, path, error) == 0 && has_base(store, error) == 0 &&
			 database_open(store->database, DB_READ, false, error) == -EUCLEAN;
	int result = is_needed ? piece_together(store, error) : 0;
	store_free(store);
	return result;
}

const char *store_notice(const struct store *store, size_t index)
{
	return health_notice_at(store->env.health, index);
}

bool store_needs_audit(struct store *store, bool *has_lost_records)
{
	struct store_state state = views_state(store->views);
	*has_lost_records = state.needs_repair;
	return state.needs_repair || state.dropped_early;
}

int store_check_history(struct store *store, struct error *error)
{
	struct catalog catalog = {0};
	ticket_lock(&store->work_lock);
	history_pause(store->history);
	bool is_known = history_is_damaged(store->history);
	uint64_t base = history_base(store->history);
	struct history_walk walk = {.source = history_source(store->history, &catalog),
				    .last = views_current(store->views)->state.sequence};
	ticket_unlock(&store->work_lock);

	int result = is_known ? 0 : catalog_load(&catalog, store->backing, error);
	if (!is_known && !result)
		result = history_read_base(&walk, base, error);
	if (!is_known && !result)
		result = history_read_changes(&walk, error);
	history_resume(store->history);
	catalog_free(&catalog);
	if (result || !walk.is_worn)
		return result;
	ticket_lock(&store->work_lock);
	history_note_damage(store->history);
	ticket_unlock(&store->work_lock);
	return 1;
}

int store_mend_history(struct store *store, struct error *error)
{
	ticket_lock(&store->work_lock);
	int result = history_is_damaged(store->history)
			     ? background_finish_history(store->background, error)
			     : 0;
	ticket_unlock(&store->work_lock);
	return result;
}

int store_mend_database(struct store *store, struct error *error)
{
	ticket_lock(&store->work_lock);
	int result = upkeep_database(store->upkeep, true, error);
	if (result >= 0)
		result = upkeep_take_rebuild(store->upkeep);
	ticket_unlock(&store->work_lock);
	return result;
}

int store_check_bucket(struct store *store, bool *is_mended, struct error *error)
{
	struct error ignored;
	struct bucket *bucket = store->env.bucket;
	int result = store->counters.bucket_fenced ? 0 : bucket_verify(bucket, error);
	*is_mended = result == -EUCLEAN && !store->env.options.read_only &&
		     bucket_flush(bucket, &ignored) == 0;
	return result;
}

struct aside {
	uint64_t count;
	void (*visit)(void *context, const char *path);
	void *context;
};

static void tell_aside(void *context, const char *path)
{
	struct aside *aside = context;
	aside->count++;
	aside->visit(aside->context, path);
}

/* Listing a bucket takes too long for the work lock, so what has gone since is left out afterwards.
 */
void store_each_set_aside(struct store *store, void (*visit)(void *context, const char *path),
			  void *context)
{
	struct recovery_parts recovery = store_recovery_parts(store);
	struct backing *backing = store->backing;
	struct catalog catalog = {0};
	struct aside aside = {.visit = visit, .context = context};
	struct objects objects = {0};
	struct error ignored;
	int result = catalog_load(&catalog, backing, &ignored);
	if (!result && !store->counters.bucket_fenced)
		result = bucket_list(
			store->env.bucket,
			(struct bucket_visitor){&catalog.of[OBJECT_SEGMENT], tell_aside, &aside},
			&ignored);
	ticket_lock(&store->work_lock);
	if (!result)
		result = survey_set_aside(&recovery, &catalog, &objects);
	ticket_unlock(&store->work_lock);
	for (size_t i = 0; i < objects.count; i++) {
		char path[OBJECT_PATH_BYTES];
		uint64_t size;
		backing->ops->name(backing, objects.items[i], path);
		if (backing->ops->size(backing, objects.items[i], &size) != -ENOENT)
			tell_aside(&aside, path);
	}
	if (!result)
		counter_set(&store->counters.backing_set_aside, aside.count);
	array_free(&objects);
	catalog_free(&catalog);
}

uint64_t store_scrub_caches(struct store *store)
{
	return cache_scrub(store->cache);
}

int store_replace_segment(struct store *store, uint32_t number, struct error *error)
{
	ticket_lock(&store->work_lock);
	int result = gc_replace(store->gc, number, error);
	ticket_unlock(&store->work_lock);
	return result;
}

int store_check_key(const struct store *store, struct error *error)
{
	return key_check(&store->home, error);
}
