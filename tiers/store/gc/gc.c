/* Decides how much to clean. */
#include <errno.h>
#include <stdlib.h>

#include "tiers/bucket/bucket.h"
#include "tiers/store/commit/reopen.h"
#include "tiers/store/gc/relocate.h"
#include "tiers/store/gc/remove.h"
#include "tiers/store/gc/victims.h"

#define UNLIMITED UINT64_MAX

enum {
	LEAST_DEAD_PERCENT = 25,
	MOST_DEAD_PERCENT = 40,
	PEAK_DEAD_PERCENT = 45,
	BUSY_DEAD_LOGS = 2,
	DEAD_SEGMENTS_IN_BUCKET = 4, /* that it waits for, so that each run fills what it sends */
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

int gc_delete_emptied(struct gc *gc, struct error *error)
{
	return forget_removed(gc, remove_emptied(gc, error), error);
}

struct run {
	enum gc_mode mode;
	uint32_t before; /* segments made by this run of the cleaner are left alone */
	uint64_t dead_at_first, enough;
	const struct progress *progress;
};

static uint64_t dead_bytes(const struct gc *gc)
{
	const struct store_state *state = &gc_view(gc)->state;
	return saturating_sub(state->segment_bytes, state->live_bytes + gc->removed_bytes);
}

/*
 * Leaves room under the peak for what the next checkpoint kills, and for a segment's copy. While
 * writers keep the log busy a small store may have more: they will soon kill what it would move.
 */
static uint64_t usual_dead_bytes(struct gc *gc)
{
	uint64_t percent = gc_view(gc)->state.live_bytes / 100;
	uint64_t room = saturating_sub(percent * PEAK_DEAD_PERCENT,
				       journal_step_bytes(gc->uses.journal) +
					       space_segment_size(gc->uses.space) / 2);
	uint64_t while_busy = journal_has_step(gc->uses.journal)
				      ? BUSY_DEAD_LOGS * journal_log(gc->uses.journal)->capacity
				      : 0;
	uint64_t in_bucket = gc->uses.env->bucket
				     ? DEAD_SEGMENTS_IN_BUCKET * space_segment_size(gc->uses.space)
				     : 0;
	return MAX(MAX(percent * LEAST_DEAD_PERCENT, MAX(while_busy, in_bucket)),
		   MIN(room, percent * MOST_DEAD_PERCENT));
}

static bool bucket_is_away(const struct gc *gc)
{
	return bucket_status(gc->uses.env->bucket).trouble.text[0];
}

static bool bucket_is_busy(const struct gc *gc)
{
	return gc->uses.env->counters->bucket_spool_bytes > gc->uses.env->options.spool_size / 2;
}

/* Room in the spool is for writers first. */
static bool is_needed(struct gc *gc, enum gc_mode mode)
{
	const struct space_outlook *outlook = space_outlook(gc->uses.space);
	uint64_t allowed = MIN(usual_dead_bytes(gc), outlook->dead_limit) +
			   outlook->dead_in_snapshots + 8 * (uint64_t)SEGMENT_SLACK_BYTES;
	allowed *= bucket_is_busy(gc) ? 2 : 1;
	return mode != GC_ROUTINE ||
	       (dead_bytes(gc) > MAX(allowed, gc->hopeless_bytes) && !bucket_is_away(gc));
}

static int clean(struct gc *gc, struct relocating relocating, bool *emptied, struct error *error)
{
	int result = committer_recover(gc->uses.committer, error);
	if (!result)
		result = relocate_segment(gc, relocating, emptied, error);
	if (!result)
		result = remove_emptied(gc, error);
	return MIN(result, 0);
}

static uint64_t freed_bytes(const struct gc *gc, const struct run *run)
{
	return saturating_sub(run->dead_at_first, dead_bytes(gc));
}

static bool goes_on(struct gc *gc, const struct run *run)
{
	return is_needed(gc, run->mode) && freed_bytes(gc, run) < run->enough;
}

/* The log fills while the cleaner works, and a writer that finds it full needs the lock. */
static int give_way(struct gc *gc, const struct run *run, struct error *error)
{
	int result = forget_removed(gc, 0, error);
	if (result)
		return result;
	const struct store_env *env = gc->uses.env;
	uint64_t done = freed_bytes(gc, run);
	ticket_unlock(env->work_lock);
	result = progress_step(run->progress, done, run->dead_at_first);
	if (result)
		error_format(error, "cleaning was cancelled");
	else if (run->mode != GC_ROUTINE)
		result = bucket_await_room(env->bucket, env->options.spool_size, false, error);
	ticket_lock(env->work_lock);
	return result;
}

/* In a bucket, each segment that is sealed early would cost a request. */
static void keep_apart(struct gc *gc)
{
	if (!gc->uses.env->bucket)
		committer_seal(gc->uses.committer);
}

/* Returns how many it cleaned. */
static int clean_best(struct gc *gc, const struct run *run, struct error *error)
{
	struct numbers victims = {0};
	bool is_squeezed = space_outlook(gc->uses.space)->dead_limit < usual_dead_bytes(gc);
	struct choice choice = {.before = run->before,
				.is_greedy = run->mode != GC_ROUTINE || is_squeezed,
				.retries = run->mode == GC_THOROUGH};
	int result = victims_choose(gc, choice, &victims);
	if (result)
		error_format_errno(error, result, "cannot read the metadata database");
	if (victims.count && committer_next_segment(gc->uses.committer) == run->before)
		keep_apart(gc);

	int cleaned = 0;
	while (!result && victims.count && goes_on(gc, run)) {
		bool emptied = false;
		struct relocating relocating = {.number = (uint32_t)victims.items[--victims.count]};
		relocating.next = victims.count ? (uint32_t)victims.items[victims.count - 1] : 0;
		result = clean(gc, relocating, &emptied, error);
		cleaned += emptied;
		if (!result && run->enough == UNLIMITED)
			result = give_way(gc, run, error);
	}
	numbers_free(&victims);
	result = forget_removed(gc, result, error);
	return result ? result : cleaned;
}

static int clean_enough(struct gc *gc, struct run run, struct error *error)
{
	if (!is_needed(gc, run.mode)) {
		gc->hopeless_bytes = MIN(gc->hopeless_bytes, dead_bytes(gc) / 8 * 9);
		return 0;
	}
	run.before = committer_next_segment(gc->uses.committer);
	run.dead_at_first = dead_bytes(gc);
	int result;
	do
		result = clean_best(gc, &run, error);
	while (result > 0 && goes_on(gc, &run));
	if (committer_next_segment(gc->uses.committer) != run.before)
		keep_apart(gc);
	/* With no victim left, another scan is pointless until more has died. */
	gc->hopeless_bytes = result == 0 && run.mode == GC_ROUTINE ? dead_bytes(gc) / 8 * 9 : 0;
	space_measure(gc->uses.space);
	return result < 0 ? result : freed_bytes(gc, &run) >= run.enough;
}

int gc_run(struct gc *gc, enum gc_mode mode, const struct progress *progress, struct error *error)
{
	struct run run = {.mode = mode, .enough = UNLIMITED, .progress = progress};
	int result = committer_recover(gc->uses.committer, error);
	while (!result && (result = gc_delete_emptied(gc, error)) > 0 &&
	       (result = give_way(gc, &run, error)) == 0)
		result = committer_recover(gc->uses.committer, error);
	return result ? result : clean_enough(gc, run, error);
}

int gc_step(struct gc *gc, enum gc_mode mode, uint64_t enough, struct error *error)
{
	int result = committer_recover(gc->uses.committer, error);
	if (!result)
		result = gc_delete_emptied(gc, error);
	if (result) {
		space_measure(gc->uses.space);
		return result;
	}
	return clean_enough(gc,
			    (struct run){.mode = mode,
					 .enough = MAX(enough, space_segment_size(gc->uses.space))},
			    error);
}

int gc_compress(struct gc *gc, struct error *error)
{
	struct relocating relocating = {.compresses = true};
	if (bucket_is_busy(gc) || bucket_is_away(gc) || !committer_take_haste(gc->uses.committer))
		return 0;
	int result = victims_find_hasty(gc, &relocating.number);
	if (result || !relocating.number)
		return result ? error_errno(error, result, "cannot read the metadata database") : 0;
	bool emptied = false;
	result = forget_removed(gc, clean(gc, relocating, &emptied, error), error);
	committer_note_haste(gc->uses.committer);
	space_measure(gc->uses.space);
	return result ? result : emptied;
}

int gc_replace(struct gc *gc, uint32_t number, struct error *error)
{
	bool emptied = false;
	int result = forget_removed(
		gc, clean(gc, (struct relocating){.number = number}, &emptied, error), error);
	space_measure(gc->uses.space);
	return result || emptied ? result
				 : error_set(error, -EIO, "segment %u cannot be emptied", number);
}
