/* Chooses segments to clean, and deletes those with nothing live. */
#include <errno.h>
#include <stdlib.h>

#include "tiers/persist.h"
#include "tiers/store/commit.h"

#define UNLIMITED UINT64_MAX

enum {
	MOST_VICTIMS = 256, /* remembered from one scan of the usage table */
	LEAST_DEAD_PERCENT = 25,
	MOST_DEAD_PERCENT = 40,
	PEAK_DEAD_PERCENT = 45,
	ROUTINE_LIVE_PER_MILLE = 800,
	THOROUGH_LIVE_PER_MILLE = 950,
	SLACK_BYTES = 2 * PAGE_BYTES, /* a rewrite leaves a header and padding of its own */
};

static int forget_segments(struct store *store, const struct numbers *deleted, struct error *error)
{
	int result = persist_sync_directory(store->home.backing);
	if (result)
		return error_errno(error, result, "cannot sync %s", store->home.backing);
	struct commit commit;
	uint64_t bytes = 0;
	commit_begin(&commit, store, error);
	for (size_t i = 0; i < deleted->count && !result; i++) {
		struct segment_usage usage = {0};
		result = db_get_usage(commit.snapshot, (uint32_t)deleted->items[i], &usage);
		bytes += usage.size;
		db_batch_delete(commit.batch, store_key(KEY_SEGMENT, deleted->items[i]));
	}
	commit.state.segment_bytes -= bytes;
	result = commit_end(&commit, result);
	if (!result)
		counter_add(&store->counters.backing_cleaned_bytes, bytes);
	return result;
}

/* The commit that emptied a segment has retired the views that could reach it. */
int cleaner_delete_emptied(struct store *store, struct error *error)
{
	if (store->segment_keepers)
		return 0;
	struct numbers emptied = store->emptied;
	struct numbers deleted = {0};
	int result = 0;
	store->emptied = (struct numbers){0};
	numbers_sort(&emptied);
	for (size_t i = 0; i < emptied.count && !result; i++) {
		uint32_t number = (uint32_t)emptied.items[i];
		struct segment_usage usage;
		if ((i > 0 && emptied.items[i - 1] == number) ||
		    db_get_usage(store->view->snapshot, number, &usage) || usage.live)
			continue;
		if (store->appender.number == number)
			appender_close(&store->appender);
		images_forget(&store->images, number);
		result = segment_delete(&store->segments, number);
		if (result && result != -ENOENT)
			error_format_errno(error, result, "cannot delete segment %u", number);
		else
			result = 0;
		numbers_add(&deleted, number);
	}
	if (!result && deleted.count)
		result = forget_segments(store, &deleted, error);
	store->backing_untidy |= result != 0;
	numbers_free(&emptied);
	numbers_free(&deleted);
	return result;
}

static uint64_t live_per_mille(const struct segment_usage *usage)
{
	return usage->size ? (usage->live + SLACK_BYTES) * 1000 / usage->size : 0;
}

struct search {
	struct numbers *victims; /* each is its dead share above its number, so that they sort */
	enum zeal zeal;
	uint32_t before; /* segments made by this run of the cleaner are left alone */
	uint64_t dead_at_first, enough;
	const struct progress *progress;
};

static bool is_worth_cleaning(const struct search *search, const struct segment_usage *usage)
{
	if (search->zeal == ZEAL_THOROUGH)
		return live_per_mille(usage) < THOROUGH_LIVE_PER_MILLE;
	return !usage->unreadable && live_per_mille(usage) < ROUTINE_LIVE_PER_MILLE;
}

static void keep_best(struct numbers *victims)
{
	numbers_sort(victims);
	if (victims->count <= MOST_VICTIMS)
		return;
	memmove(victims->items, victims->items + victims->count - MOST_VICTIMS,
		MOST_VICTIMS * sizeof *victims->items);
	victims->count = MOST_VICTIMS;
}

static int consider(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct search *search = context;
	struct segment_usage usage;
	if (segment_usage_decode(value, length, &usage) || !is_worth_cleaning(search, &usage))
		return 0;
	numbers_add(search->victims, (1000 - live_per_mille(&usage)) << 32 | key.index);
	if (search->victims->count >= 4 * (size_t)MOST_VICTIMS)
		keep_best(search->victims);
	return 0;
}

static uint64_t dead_bytes(const struct store *store)
{
	const struct store_state *state = &store->view->state;
	return state->segment_bytes - MIN(state->live_bytes, state->segment_bytes);
}

/* Leaves room under the peak for what the next checkpoint kills, and for a segment's copy. */
static uint64_t allowed_dead_bytes(struct store *store)
{
	uint64_t percent = store->view->state.live_bytes / 100;
	uint64_t peak = percent * PEAK_DEAD_PERCENT;
	uint64_t room = peak - MIN(peak, space_pending(store) + store->segment_size / 2);
	return MAX(percent * LEAST_DEAD_PERCENT, MIN(room, percent * MOST_DEAD_PERCENT)) +
	       4 * SLACK_BYTES;
}

static bool is_needed(struct store *store, enum zeal zeal)
{
	if (store->segment_keepers)
		return false;
	return zeal == ZEAL_THOROUGH ||
	       dead_bytes(store) > MAX(allowed_dead_bytes(store), store->hopeless_bytes);
}

static int clean(struct store *store, uint32_t number, uint32_t next, bool *emptied,
		 struct error *error)
{
	int result = mend_database(store, error);
	if (!result)
		result = relocate_segment(store, number, next, emptied, error);
	return result ? result : cleaner_delete_emptied(store, error);
}

static uint64_t freed_bytes(const struct store *store, const struct search *search)
{
	return search->dead_at_first - MIN(dead_bytes(store), search->dead_at_first);
}

static bool has_enough(const struct store *store, const struct search *search)
{
	return freed_bytes(store, search) >= search->enough;
}

/* The log fills while the cleaner works, and a writer that finds it full needs the lock. */
static int give_way(struct store *store, const struct search *search, struct error *error)
{
	uint64_t done = freed_bytes(store, search);
	work_unlock(store);
	int result = progress_step(search->progress, done, search->dead_at_first);
	work_lock(store);
	return result ? error_set(error, result, "cleaning was cancelled") : 0;
}

/* Returns how many it cleaned. */
static int clean_best(struct store *store, struct search *search, struct error *error)
{
	struct numbers victims = {0};
	search->victims = &victims;
	int result = db_scan(store->view->snapshot, store_key(KEY_SEGMENT, 0),
			     store_key(KEY_SEGMENT, search->before - 1), consider, search);
	if (result)
		error_format_errno(error, result, "cannot read the metadata database");
	keep_best(&victims);

	int cleaned = 0;
	while (!result && victims.count && is_needed(store, search->zeal) &&
	       !has_enough(store, search)) {
		bool emptied = false;
		uint32_t number = (uint32_t)victims.items[--victims.count];
		uint32_t next = victims.count ? (uint32_t)victims.items[victims.count - 1] : 0;
		result = clean(store, number, next, &emptied, error);
		cleaned += emptied;
		if (!result && search->enough == UNLIMITED)
			result = give_way(store, search, error);
	}
	search->victims = NULL;
	numbers_free(&victims);
	return result ? result : cleaned;
}

static int run(struct store *store, struct search search, struct error *error)
{
	if (!is_needed(store, search.zeal)) {
		store->hopeless_bytes = MIN(store->hopeless_bytes, dead_bytes(store) / 8 * 9);
		return 0;
	}
	search.before = store->view->state.next_segment;
	search.dead_at_first = dead_bytes(store);
	int result;
	do
		result = clean_best(store, &search, error);
	while (result > 0 && is_needed(store, search.zeal) && !has_enough(store, &search));
	/* With no victim left, another scan is pointless until more has died. */
	store->hopeless_bytes =
		result == 0 && search.zeal == ZEAL_ROUTINE ? dead_bytes(store) / 8 * 9 : 0;
	space_measure(store);
	return result < 0 ? result : has_enough(store, &search);
}

int cleaner_run(struct store *store, enum zeal zeal, const struct progress *progress,
		struct error *error)
{
	return run(store, (struct search){.zeal = zeal, .enough = UNLIMITED, .progress = progress},
		   error);
}

int cleaner_step(struct store *store, enum zeal zeal, uint64_t enough, struct error *error)
{
	return run(store, (struct search){.zeal = zeal, .enough = MAX(enough, store->segment_size)},
		   error);
}

int cleaner_replace(struct store *store, uint32_t number, struct error *error)
{
	bool emptied = false;
	work_lock(store);
	int result = clean(store, number, 0, &emptied, error);
	work_unlock(store);
	return result || emptied ? result
				 : error_set(error, -EIO, "segment %u holds damaged data", number);
}
