#include "tiers/store/checkpoint/checkpoint.h"

#include <errno.h>
#include <stdlib.h>

#include "tiers/store/checkpoint/early.h"
#include "tiers/store/checkpoint/rewrite.h"
#include "tiers/store/commit/dictionaries.h"

/* With more than this unsynced, relabelling would write out a stream that nobody asked to sync. */
#define MOST_RELABEL_BYTES (4 * MIB)

struct checkpointer {
	struct checkpointer_parts uses;
	struct early_deletions early;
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
		numbers_free(&checkpointer->early.inodes);
	free(checkpointer);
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
	inode.reserved = stored.reserved;
	inode.filled = stored.filled;
	result = rewrite_file(checkpoint->rewriter, ino, &inode);
	commit_account_promises(&checkpoint->commit, &stored, &inode);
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
		return record->deleted ? commit_delete_inode(commit, record->key.ino)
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
	struct overlay *frozen = views_current(uses->views)->overlays[OLDEST];
	struct checkpoint checkpoint = {.doomed = &checkpointer->early.inodes};
	struct store_state *state = &checkpoint.commit.state;
	commit_begin(&checkpoint.commit, uses->committer, error);
	state->log_position = journal_frozen_position(uses->journal);
	state->clean = false;
	/* Those that a later overlay deletes are counted until then. */
	state->dropped_early = state->log_position < checkpointer->early.until;
	state->next_ino = MAX(state->next_ino, overlay_highest_ino(frozen) + 1);
	state->inodes += (uint64_t)overlay_inode_change(frozen);

	checkpoint.rewriter = rewriter_create(uses, &checkpoint.commit);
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
	if (!journal_is_frozen(uses->journal)) {
		if (log_used(log) == 0 && !log->failure)
			return 0;
		if (log->tail >= checkpointer->early.until)
			numbers_free(&checkpointer->early.inodes);
		journal_freeze(uses->journal);
	}
	if (saturating_sub(log->complete, log->durable) <= MOST_RELABEL_BYTES)
		log_relabel(log);

	/* Whether or not that is all there: the data may compress. */
	uint64_t bytes = journal_step_bytes(uses->journal);
	reserve_lend_to_segments(uses->reserve, bytes + bytes / 16);
	result = take_frozen(checkpointer, error);
	counter_add(&uses->env->counters->checkpoint_completed, result == 0);
	return result;
}

int checkpoint_delete_early(struct checkpointer *checkpointer, struct error *error)
{
	return journal_is_frozen(checkpointer->uses.journal)
		       ? early_delete(&checkpointer->early, &checkpointer->uses, error)
		       : 0;
}
