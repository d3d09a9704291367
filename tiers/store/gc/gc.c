/* Chooses segments to clean, and deletes those with nothing live. */
#include <errno.h>
#include <stdlib.h>

#include "tiers/store/commit/commit.h"
#include "tiers/store/commit/reopen.h"
#include "tiers/store/gc/relocate.h"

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

struct gc *gc_create(struct gc_parts parts)
{
	struct gc *gc = must_calloc(1, sizeof *gc);
	gc->uses = parts;
	if (!parts.env->options.read_only)
		images_init(&gc->images, parts.backing, !parts.env->host.manual);
	return gc;
}

void gc_destroy(struct gc *gc)
{
	if (gc)
		images_destroy(&gc->images);
	free(gc);
}

void gc_rest(struct gc *gc)
{
	images_rest(&gc->images);
}

void gc_pause(struct gc *gc)
{
	gc->pauses++;
}

void gc_resume(struct gc *gc)
{
	gc->pauses--;
}

static int forget_segments(struct gc *gc, const struct numbers *deleted, struct error *error)
{
	struct backing *backing = gc->uses.backing;
	int result = backing->ops->sync_removals(backing);
	if (result)
		return error_errno(error, result, "cannot sync %s", backing->location);
	struct commit commit;
	uint64_t bytes = 0;
	uint64_t kept = 0;
	commit_begin(&commit, gc->uses.committer, error);
	for (size_t i = 0; i < deleted->count && !result; i++) {
		struct segment_usage usage = {0};
		result = db_get_usage(commit.snapshot, (uint32_t)deleted->items[i], &usage);
		bytes += usage.size;
		kept += (usage.flags & (SEGMENT_KEPT | SEGMENT_MISSING)) == SEGMENT_KEPT;
		db_batch_delete(&commit.batch, store_key(KEY_SEGMENT, deleted->items[i]));
	}
	commit.state.segment_bytes -= bytes;
	result = commit_end(&commit, result);
	if (result)
		return result;
	for (size_t i = 0; i < deleted->count; i++)
		damage_set(gc->uses.damage,
			   (struct damage_mark){.segment = (uint32_t)deleted->items[i],
						.is_recorded = true});
	counter_add(&gc->uses.env->counters->backing_cleaned_bytes, bytes);
	counter_add(&gc->uses.env->counters->backing_set_aside, kept);
	return 0;
}

/*
 * The commit that emptied a segment is the proof that it is dead. It is in the history and in the
 * database, and has retired the views that could reach the segment.
 */
int gc_delete_emptied(struct gc *gc, struct error *error)
{
	if (gc->pauses)
		return 0;
	struct numbers emptied = committer_take_emptied(gc->uses.committer);
	struct numbers deleted = {0};
	int result = 0;
	numbers_sort(&emptied);
	for (size_t i = 0; i < emptied.count && !result; i++) {
		uint32_t number = (uint32_t)emptied.items[i];
		struct segment_usage usage;
		if ((i > 0 && emptied.items[i - 1] == number) ||
		    db_get_usage(gc_view(gc)->snapshot, number, &usage) || usage.live)
			continue;
		if (committer_is_growing(gc->uses.committer, number))
			committer_seal(gc->uses.committer);
		images_forget(&gc->images, number);
		if (!(usage.flags & SEGMENT_KEPT))
			result = gc->uses.backing->ops->remove(gc->uses.backing,
							       segment_object(number));
		if (result && result != -ENOENT)
			error_format_errno(error, result, "cannot delete segment %u", number);
		else
			result = 0;
		numbers_add(&deleted, number);
	}
	if (!result && deleted.count)
		result = forget_segments(gc, &deleted, error);
	if (result)
		committer_set_untidy(gc->uses.committer, true);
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
	enum gc_mode mode;
	uint32_t before; /* segments made by this run of the cleaner are left alone */
	uint64_t dead_at_first, enough;
	const struct progress *progress;
};

static bool is_worth_cleaning(const struct search *search, const struct segment_usage *usage)
{
	if (search->mode == GC_THOROUGH)
		return live_per_mille(usage) < THOROUGH_LIVE_PER_MILLE;
	return !(usage->flags & SEGMENT_IMMOVABLE) &&
	       live_per_mille(usage) < ROUTINE_LIVE_PER_MILLE;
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

static uint64_t dead_bytes(const struct gc *gc)
{
	const struct store_state *state = &gc_view(gc)->state;
	return state->segment_bytes - MIN(state->live_bytes, state->segment_bytes);
}

/* Leaves room under the peak for what the next checkpoint kills, and for a segment's copy. */
static uint64_t allowed_dead_bytes(struct gc *gc)
{
	uint64_t percent = gc_view(gc)->state.live_bytes / 100;
	uint64_t peak = percent * PEAK_DEAD_PERCENT;
	uint64_t room = peak - MIN(peak, journal_pending_bytes(gc->uses.journal) +
						 space_segment_size(gc->uses.space) / 2);
	return MAX(percent * LEAST_DEAD_PERCENT, MIN(room, percent * MOST_DEAD_PERCENT)) +
	       4 * SLACK_BYTES;
}

static bool is_needed(struct gc *gc, enum gc_mode mode)
{
	if (gc->pauses)
		return false;
	return mode == GC_THOROUGH ||
	       dead_bytes(gc) > MAX(allowed_dead_bytes(gc), gc->hopeless_bytes);
}

static int clean(struct gc *gc, uint32_t number, uint32_t next, bool *emptied, struct error *error)
{
	int result = committer_recover(gc->uses.committer, error);
	if (!result)
		result = relocate_segment(gc, number, next, emptied, error);
	return result ? result : gc_delete_emptied(gc, error);
}

static uint64_t freed_bytes(const struct gc *gc, const struct search *search)
{
	return search->dead_at_first - MIN(dead_bytes(gc), search->dead_at_first);
}

static bool has_enough(const struct gc *gc, const struct search *search)
{
	return freed_bytes(gc, search) >= search->enough;
}

/* The log fills while the cleaner works, and a writer that finds it full needs the lock. */
static int give_way(struct gc *gc, const struct search *search, struct error *error)
{
	uint64_t done = freed_bytes(gc, search);
	ticket_unlock(gc->uses.env->work_lock);
	int result = progress_step(search->progress, done, search->dead_at_first);
	ticket_lock(gc->uses.env->work_lock);
	return result ? error_set(error, result, "cleaning was cancelled") : 0;
}

/* Returns how many it cleaned. */
static int clean_best(struct gc *gc, struct search *search, struct error *error)
{
	struct numbers victims = {0};
	search->victims = &victims;
	int result = db_scan(gc_view(gc)->snapshot, store_key(KEY_SEGMENT, 0),
			     store_key(KEY_SEGMENT, search->before - 1), consider, search);
	if (result)
		error_format_errno(error, result, "cannot read the metadata database");
	keep_best(&victims);

	int cleaned = 0;
	while (!result && victims.count && is_needed(gc, search->mode) && !has_enough(gc, search)) {
		bool emptied = false;
		uint32_t number = (uint32_t)victims.items[--victims.count];
		uint32_t next = victims.count ? (uint32_t)victims.items[victims.count - 1] : 0;
		result = clean(gc, number, next, &emptied, error);
		cleaned += emptied;
		if (!result && search->enough == UNLIMITED)
			result = give_way(gc, search, error);
	}
	search->victims = NULL;
	numbers_free(&victims);
	return result ? result : cleaned;
}

static int run(struct gc *gc, struct search search, struct error *error)
{
	if (!is_needed(gc, search.mode)) {
		gc->hopeless_bytes = MIN(gc->hopeless_bytes, dead_bytes(gc) / 8 * 9);
		return 0;
	}
	search.before = gc_view(gc)->state.next_segment;
	search.dead_at_first = dead_bytes(gc);
	int result;
	do
		result = clean_best(gc, &search, error);
	while (result > 0 && is_needed(gc, search.mode) && !has_enough(gc, &search));
	/* With no victim left, another scan is pointless until more has died. */
	gc->hopeless_bytes = result == 0 && search.mode == GC_ROUTINE ? dead_bytes(gc) / 8 * 9 : 0;
	space_measure(gc->uses.space);
	return result < 0 ? result : has_enough(gc, &search);
}

int gc_run(struct gc *gc, enum gc_mode mode, const struct progress *progress, struct error *error)
{
	return run(gc, (struct search){.mode = mode, .enough = UNLIMITED, .progress = progress},
		   error);
}

int gc_step(struct gc *gc, enum gc_mode mode, uint64_t enough, struct error *error)
{
	return run(gc,
		   (struct search){.mode = mode,
				   .enough = MAX(enough, space_segment_size(gc->uses.space))},
		   error);
}

int gc_replace(struct gc *gc, uint32_t number, struct error *error)
{
	bool emptied = false;
	int result = clean(gc, number, 0, &emptied, error);
	return result || emptied ? result
				 : error_set(error, -EIO, "segment %u holds damaged data", number);
}
