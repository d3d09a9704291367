#include "tiers/store/gc/remove.h"

#include <errno.h>

#include "tiers/store/commit/commit.h"

enum { MOST_REMOVALS = 64 /* at once: a large deletion must not hold up the next checkpoint */ };

/*
 * The commit that emptied a segment is the proof that it is dead. It is in the history and in the
 * database, and has retired the views that could reach the segment.
 */
static int remove_segment(struct gc *gc, uint32_t number, struct error *error)
{
	struct segment_usage usage;
	if (numbers_contain(&gc->removed, number) ||
	    db_get_usage(gc_view(gc)->snapshot, number, &usage) || usage.live)
		return 0;
	if (committer_is_growing(gc->uses.committer, number))
		committer_seal(gc->uses.committer);
	images_forget(&gc->images, number);
	int result =
		usage.flags & SEGMENT_KEPT
			? 0
			: gc->uses.backing->ops->remove(gc->uses.backing, segment_object(number));
	if (result && result != -ENOENT)
		return error_errno(error, result, "cannot delete segment %u", number);
	numbers_add(&gc->removed, number);
	numbers_sort(&gc->removed);
	gc->removed_bytes += usage.size;
	return 0;
}

int remove_emptied(struct gc *gc, struct error *error)
{
	struct numbers emptied = committer_take_emptied(gc->uses.committer);
	size_t most = gc->removed.count + MOST_REMOVALS;
	int result = 0;
	numbers_sort(&emptied);
	for (size_t i = 0; i < emptied.count && !result; i++) {
		uint32_t number = (uint32_t)emptied.items[i];
		if (i > 0 && emptied.items[i - 1] == number)
			continue;
		if (gc->removed.count == most ||
		    holds_is_pinned(space_holds(gc->uses.space), number))
			committer_note_emptied(gc->uses.committer, number);
		else
			result = remove_segment(gc, number, error);
	}
	numbers_free(&emptied);
	return result ? result : gc->removed.count == most;
}

static int forget(struct gc *gc, struct error *error)
{
	const struct numbers *removed = &gc->removed;
	struct backing *backing = gc->uses.backing;
	int result = backing->ops->sync_removals(backing);
	if (result)
		return error_errno(error, result, "cannot sync %s", backing->location);
	struct commit commit;
	uint64_t kept = 0;
	commit_begin(&commit, gc->uses.committer, error);
	for (size_t i = 0; i < removed->count && !result; i++) {
		struct segment_usage usage = {0};
		result = db_get_usage(commit.snapshot, (uint32_t)removed->items[i], &usage);
		kept += (usage.flags & (SEGMENT_KEPT | SEGMENT_MISSING)) == SEGMENT_KEPT;
		db_batch_delete(&commit.batch, store_key(KEY_SEGMENT, removed->items[i]));
	}
	commit.state.segment_bytes -= gc->removed_bytes;
	result = commit_end(&commit, result);
	if (result)
		return result;
	for (size_t i = 0; i < removed->count; i++)
		damage_set(gc->uses.damage,
			   (struct damage_mark){.segment = (uint32_t)removed->items[i],
						.is_recorded = true});
	counter_add(&gc->uses.env->counters->backing_cleaned_bytes, gc->removed_bytes);
	counter_add(&gc->uses.env->counters->backing_set_aside, kept);
	return 0;
}

int forget_removed(struct gc *gc, int result, struct error *error)
{
	int failure = result >= 0 && gc->removed.count ? forget(gc, error) : MIN(result, 0);
	/* Recovery finds them again by their records. */
	if (failure)
		committer_set_untidy(gc->uses.committer, true);
	numbers_free(&gc->removed);
	gc->removed_bytes = 0;
	return failure ? failure : result;
}
