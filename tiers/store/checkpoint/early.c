#include "tiers/store/checkpoint/early.h"

#include <errno.h>

#define LARGEST_BATCH (256 * KIB) /* there is little room for it */

enum { BATCH_IS_FULL = 1 };

/* What was read from the overlays before this is in the log for good. */
static int finish(struct early_deletions *early, const struct checkpointer_parts *uses,
		  struct commit *commit, int result)
{
	struct log *log = journal_log(uses->journal);
	uint64_t position = log->complete;
	if (result >= 0 && (commit->batch.count == 0 || log_sync(log, position))) {
		commit_discard(commit);
		return 0;
	}
	early->until = position;
	commit->state.dropped_early = true;
	result = commit_end(commit, MIN(result, 0));
	return result ? result : 1;
}

struct dooming {
	const struct view *view;
	struct numbers inodes;
};

static int last_version(const struct view *view, struct key key, struct inode *inode)
{
	struct pending_record record;
	for (int i = 0; i < OVERLAYS; i++)
		if (overlay_next_record(view->overlays[i], key, &record) &&
		    record.key.kind == KEY_INODE && !record.deleted)
			return inode_decode(record.value, record.length, inode);
	return db_get_inode(view->snapshot, key.ino, inode);
}

/* A directory stays, or the database would lose the names of files that have moved out of it. */
static int note_doomed(void *context, const struct pending_record *record)
{
	struct dooming *dooming = context;
	struct inode inode = {0};
	if (record->key.kind != KEY_INODE || !record->deleted)
		return 0;
	int result = last_version(dooming->view, record->key, &inode);
	if (!S_ISDIR(inode.mode))
		numbers_add(&dooming->inodes, record->key.ino);
	return result == -ENOENT ? 0 : result;
}

/* The frozen overlay then skips them, which may be what lets it fit. */
static int delete_inodes(struct early_deletions *early, const struct checkpointer_parts *uses,
			 struct error *error)
{
	struct dooming dooming = {.view = views_current(uses->views)};
	struct commit commit;
	commit_begin(&commit, uses->committer, error);
	int result = 0;
	for (int i = 0; i < OVERLAYS && !result; i++)
		result = overlay_each_record(dooming.view->overlays[i], note_doomed, &dooming);
	for (size_t i = 0; i < dooming.inodes.count && !result; i++) {
		uint64_t ino = dooming.inodes.items[i];
		size_t length = commit.batch.count;
		if (numbers_contain(&early->inodes, ino))
			continue;
		result = commit_delete_inode(&commit, ino);
		/* Even one that the database lacks is news, which the state must record. */
		if (commit.batch.count == length)
			db_batch_delete(&commit.batch, inode_key(ino));
	}
	result = finish(early, uses, &commit, result);
	if (result <= 0) {
		numbers_free(&dooming.inodes);
		return result;
	}
	numbers_free(&early->inodes);
	numbers_sort(&dooming.inodes);
	early->inodes = dooming.inodes;
	return 1;
}

struct cutting {
	struct commit commit;
	struct overlay *overlay;
	struct chunk before, after;
};

/* As lost, not as a hole: the file keeps its size, and should the log be lost, shows no zeros. */
static int cut_chunk(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct cutting *cutting = context;
	struct chunk *after = &cutting->after;
	if (chunk_decode(value, length, &cutting->before) ||
	    chunk_lost_bytes(&cutting->before) + cutting->before.inline_length ==
		    chunk_data_bytes(&cutting->before))
		return 0;
	chunk_copy_extents(after, &cutting->before);
	for (struct extent *extent = after->extents; extent < after->extents + after->count;
	     extent++)
		*extent = (struct extent){.start = extent->start, .end = extent->end};
	commit_account(&cutting->commit, &cutting->before, after);
	db_batch_put_chunk(&cutting->commit.batch, key.ino, key.index, after);
	return cutting->commit.batch.count >= LARGEST_BATCH ? BATCH_IS_FULL : 0;
}

static int cut_file(void *context, const struct pending_record *record)
{
	struct cutting *cutting = context;
	uint64_t ino = record->key.ino;
	struct pending_range range;
	int result = 0;
	for (uint64_t at = 0; !result && record->key.kind == KEY_INODE && !record->is_new &&
			      overlay_next_range(cutting->overlay, ino, at, &range);
	     at = range.end) {
		uint64_t first = howmany(MAX(at, range.start), CHUNK_BYTES);
		uint64_t end = range.end / CHUNK_BYTES;
		if (!range.piece.length && first < end)
			result = db_scan(cutting->commit.snapshot, chunk_key(ino, first),
					 chunk_key(ino, end - 1), cut_chunk, cutting);
	}
	return result;
}

/* One overlay to a commit, since the holes of two may cover the same chunk. */
static int cut_holes(struct early_deletions *early, const struct checkpointer_parts *uses, int age,
		     struct error *error)
{
	struct cutting *cutting = must_calloc(1, sizeof *cutting);
	cutting->overlay = views_current(uses->views)->overlays[age];
	commit_begin(&cutting->commit, uses->committer, error);
	int result = finish(early, uses, &cutting->commit,
			    overlay_each_record(cutting->overlay, cut_file, cutting));
	chunk_free(&cutting->before);
	chunk_free(&cutting->after);
	free(cutting);
	return result;
}

int early_delete(struct early_deletions *early, const struct checkpointer_parts *uses,
		 struct error *error)
{
	int result = delete_inodes(early, uses, error);
	bool has_freed = result > 0;
	for (int age = 0; age < OVERLAYS && result >= 0; age++) {
		result = cut_holes(early, uses, age, error);
		has_freed |= result > 0;
	}
	return result < 0 ? result : has_freed;
}
