#include "tiers/store/checkpoint/checkpoint.h"

#include <errno.h>
#include <stdlib.h>

#include "tiers/store/checkpoint/rewrite.h"
#include "tiers/store/commit/dictionaries.h"
#include "tiers/store/journal/pressure.h"

/* With more than this unsynced, relabelling would write out a stream that nobody asked to sync. */
#define MOST_RELABEL_BYTES (4 * MIB)

struct checkpointer {
	struct checkpointer_parts uses;
	struct numbers doomed; /* sorted; inodes dropped ahead of the frozen overlay */
};

struct checkpoint {
	const struct numbers *doomed;
	struct commit commit;
	struct rewriter *rewriter;
};

struct checkpointer *checkpointer_create(struct checkpointer_parts parts)
{
	struct checkpointer *checkpointer = must_calloc(1, sizeof *checkpointer);
	checkpointer->uses = parts;
	return checkpointer;
}

void checkpointer_destroy(struct checkpointer *checkpointer)
{
	if (checkpointer)
		numbers_free(&checkpointer->doomed);
	free(checkpointer);
}

static int drop_inode(struct commit *commit, uint64_t ino)
{
	uint64_t pages = 0;
	return commit_delete_range(commit, inode_key(ino), chunk_key(ino, UINT64_MAX), &pages);
}

static int put_inode(struct checkpoint *checkpoint, const struct pending_record *record)
{
	uint64_t ino = record->key.ino;
	struct inode inode;
	struct inode stored = {0};
	int result = inode_decode(record->value, record->length, &inode);
	if (!result && S_ISREG(inode.mode) && !record->is_new)
		result = db_get_inode(checkpoint->commit.snapshot, ino, &stored);
	if (result && result != -ENOENT)
		return result;
	inode.pages = stored.pages;
	result = rewrite_file(checkpoint->rewriter, ino, &inode);
	db_batch_put_inode(&checkpoint->commit.batch, ino, &inode);
	return result;
}

static int take_record(void *context, const struct pending_record *record)
{
	struct checkpoint *checkpoint = context;
	struct commit *commit = &checkpoint->commit;
	if (numbers_contain(checkpoint->doomed, record->key.ino))
		return 0;
	if (record->key.kind == KEY_INODE)
		return record->deleted ? drop_inode(commit, record->key.ino)
				       : put_inode(checkpoint, record);
	if (record->deleted)
		db_batch_delete(&commit->batch, record->key);
	else
		db_batch_put(&commit->batch, record->key, record->value, record->length);
	return 0;
}

static int take_frozen(struct checkpointer *checkpointer, struct error *error)
{
	const struct checkpointer_parts *uses = &checkpointer->uses;
	struct overlay *frozen = views_current(uses->views)->overlays[FROZEN];
	struct checkpoint checkpoint = {.doomed = &checkpointer->doomed};
	struct store_state *state = &checkpoint.commit.state;
	commit_begin(&checkpoint.commit, uses->committer, error);
	state->log_position = journal_frozen_position(uses->journal);
	state->clean = false;
	/* Those that the next overlay deletes are counted until then. */
	state->dropped_early = checkpointer->doomed.count > 0;
	state->next_ino = MAX(state->next_ino, overlay_highest_ino(frozen) + 1);
	state->inodes += (uint64_t)overlay_inode_change(frozen);

	checkpoint.rewriter = rewriter_create(uses, &checkpoint.commit, frozen);
	int result = overlay_each_record(frozen, take_record, &checkpoint);
	rewriter_destroy(checkpoint.rewriter);
	return commit_end(&checkpoint.commit, result);
}

int checkpoint_run(struct checkpointer *checkpointer, struct error *error)
{
	const struct checkpointer_parts *uses = &checkpointer->uses;
	struct log *log = journal_log(uses->journal);
	int result = dictionaries_adopt(uses->committer, error);
	if (result)
		return result;
	if (!views_current(uses->views)->overlays[FROZEN]) {
		if (log_used(log) == 0 && !log->failure)
			return 0;
		numbers_free(&checkpointer->doomed);
		journal_freeze(uses->journal, database_handle(uses->database));
	}
	uint64_t bytes = journal_frozen_position(uses->journal) - log->tail;
	uint64_t began = monotonic_ns();
	if (log->complete - MIN(log->durable, log->complete) <= MOST_RELABEL_BYTES)
		log_relabel(log);

	result = take_frozen(checkpointer, error);
	if (result)
		return result;
	counter_add(&uses->env->counters->checkpoint_completed, 1);
	pressure_note_drain(uses->journal, bytes, monotonic_ns() - began);
	return 0;
}

struct dooming {
	const struct view *view;
	struct numbers inodes;
};

/* A directory stays, or the database would lose the names of files that have moved out of it. */
static int note_doomed(void *context, const struct pending_record *record)
{
	struct dooming *dooming = context;
	struct pending_record frozen;
	struct inode inode = {0};
	if (record->key.kind != KEY_INODE || !record->deleted)
		return 0;
	bool is_pending =
		overlay_next_record(dooming->view->overlays[FROZEN], record->key, &frozen) &&
		frozen.key.kind == KEY_INODE && !frozen.deleted;
	int result = is_pending ? inode_decode(frozen.value, frozen.length, &inode)
				: db_get_inode(dooming->view->snapshot, record->key.ino, &inode);
	if (!S_ISDIR(inode.mode))
		numbers_add(&dooming->inodes, record->key.ino);
	return result == -ENOENT ? 0 : result;
}

/*
 * Replay deletes these inodes anyway, so once their records are durable in the log the database
 * can lose them early. The frozen overlay then skips them, which may be what lets it fit.
 */
int checkpoint_drop_doomed(struct checkpointer *checkpointer, struct error *error)
{
	const struct checkpointer_parts *uses = &checkpointer->uses;
	struct dooming dooming = {.view = views_current(uses->views)};
	struct log *log = journal_log(uses->journal);
	if (!dooming.view->overlays[FROZEN])
		return 0;
	int result = 0;
	for (int i = 0; i < OVERLAYS && !result; i++)
		result = overlay_each_record(dooming.view->overlays[i], note_doomed, &dooming);
	struct numbers doomed = dooming.inodes;
	if (result || doomed.count == checkpointer->doomed.count || log_sync(log, log->complete)) {
		numbers_free(&doomed);
		return 0;
	}

	struct commit commit;
	commit_begin(&commit, uses->committer, error);
	for (size_t i = 0; i < doomed.count && !result; i++)
		if (!numbers_contain(&checkpointer->doomed, doomed.items[i]))
			result = drop_inode(&commit, doomed.items[i]);
	commit.state.dropped_early = true;
	database_release_reserve(uses->database);
	result = commit_end(&commit, result);
	if (result) {
		numbers_free(&doomed);
		return result;
	}
	numbers_free(&checkpointer->doomed);
	numbers_sort(&doomed);
	checkpointer->doomed = doomed;
	return 1;
}
