#include "tiers/store/recovery/backing.h"

#include <errno.h>

#include "tiers/store/commit/commit.h"

enum { LONGEST_GAP = 8 /* in the numbers of leftover segments, whose names were never synced */ };

/* Those that were there at the mount are proven dead, or the committer has skipped them. */
static int delete_leftovers(const struct recovery_parts *uses, struct error *error)
{
	uint32_t number = committer_next_segment(uses->committer);
	bool has_deleted = false;
	for (unsigned gap = 0; gap < LONGEST_GAP && number < UINT32_MAX; number++) {
		int result = uses->backing->ops->remove(uses->backing, segment_object(number));
		if (result && result != -ENOENT)
			return error_errno(error, result, "cannot delete a segment in %s",
					   uses->backing->location);
		gap = result ? gap + 1 : 0;
		has_deleted |= !result;
	}
	/* One that came back after a clean unmount could no longer be proved dead. */
	int result = has_deleted ? uses->backing->ops->sync_removals(uses->backing) : 0;
	return result ? error_errno(error, result, "cannot sync %s", uses->backing->location) : 0;
}

/* The last segment may have grown past its last commit; that counts as dead space. */
static int account_for_tail(const struct recovery_parts *uses, struct error *error)
{
	uint32_t number = views_current(uses->views)->state.next_segment - 1;
	uint64_t size;
	struct segment_usage usage;
	uint64_t patience = backing_set_patience(0);
	int result = uses->backing->ops->size(uses->backing, segment_object(number), &size);
	backing_set_patience(patience);
	if (result || db_get_usage(views_current(uses->views)->snapshot, number, &usage) ||
	    size <= usage.size || size > UINT32_MAX)
		return 0;
	struct commit commit;
	commit_begin(&commit, uses->committer, error);
	commit_grow_segment(&commit, number, size - usage.size);
	return commit_end(&commit, 0);
}

static int note_if_empty(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct segment_usage usage;
	if (segment_usage_decode(value, length, &usage) == 0 && usage.live == 0)
		committer_note_emptied(context, (uint32_t)key.index);
	return 0;
}

/*
 * A mount skips FRAME_ID_SKIP ids past the last commit, since the page tier may hold frames of
 * checkpoints that failed. No id beyond that may be used until a commit has raised the mark.
 */
static int reserve_frame_ids(const struct recovery_parts *uses, struct error *error)
{
	if (committer_next_frame(uses->committer) <
	    views_current(uses->views)->state.next_frame + FRAME_ID_SKIP / 2)
		return 0;
	struct commit commit;
	commit_begin(&commit, uses->committer, error);
	commit.state.clean = false;
	return commit_end(&commit, 0);
}

int recover_backing(const struct recovery_parts *uses, struct error *error)
{
	if (!committer_is_untidy(uses->committer))
		return 0;
	committer_seal(uses->committer);
	int result = history_withdraw(uses->history, error);
	if (!result)
		result = delete_leftovers(uses, error);
	if (result)
		return result;
	result = db_scan_kind(views_current(uses->views)->snapshot, STORE_INO, KEY_SEGMENT,
			      note_if_empty, uses->committer);
	if (result)
		return error_errno(error, result, "cannot read the metadata database");
	while ((result = gc_delete_emptied(uses->gc, error)) > 0)
		;
	if (!result)
		result = account_for_tail(uses, error);
	if (!result)
		result = reserve_frame_ids(uses, error);
	committer_set_untidy(uses->committer, result != 0);
	return result;
}
