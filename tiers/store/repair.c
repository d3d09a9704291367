/* Lends a commit to an audit. */
#include <stdlib.h>
#include <sys/stat.h>

#include "tiers/store/commit/commit.h"
#include "tiers/store/commit/reopen.h"
#include "tiers/store/private.h"

struct repair_commit {
	struct repair repair;
	struct store *store;
	struct commit commit;
};

struct repair *store_repair_begin(struct store *store, struct error *error)
{
	ticket_lock(&store->work_lock);
	if (!store->env.options.read_only && committer_recover(store->committer, error)) {
		ticket_unlock(&store->work_lock);
		return NULL;
	}
	struct repair_commit *whole = must_calloc(1, sizeof *whole);
	struct commit *commit = &whole->commit;
	commit_begin(commit, store->committer, error);
	whole->store = store;
	whole->repair = (struct repair){commit->snapshot, &commit->batch, &commit->state};
	return &whole->repair;
}

int store_repair_end(struct repair *repair, int result, bool commits)
{
	struct repair_commit *whole = (struct repair_commit *)repair;
	committer_skip_frames(whole->store->committer, repair->state->next_frame);
	if (result || commits)
		result = commit_end(&whole->commit, result);
	else
		commit_discard(&whole->commit);
	ticket_unlock(&whole->store->work_lock);
	free(whole);
	return result;
}

/* What the mount replayed. */
static struct overlay *log_of(const struct repair *repair)
{
	return views_current(((const struct repair_commit *)repair)->store->views)
		->overlays[OLDEST];
}

static bool deletes_inode(const struct pending_record *record)
{
	return record->key.kind == KEY_INODE && record->deleted;
}

bool repair_is_deleted_in_log(const struct repair *repair, uint64_t ino)
{
	struct pending_record record;
	return overlay_next_record(log_of(repair), inode_key(ino), &record) &&
	       deletes_inode(&record);
}

static bool changes_file(const struct pending_record *record, struct inode *inode)
{
	return record->key.kind == KEY_INODE && !record->deleted && !record->is_new &&
	       inode_decode(record->value, record->length, inode) == 0 && S_ISREG(inode->mode);
}

bool repair_size_in_log(const struct repair *repair, uint64_t ino, uint64_t *size)
{
	struct pending_record record;
	struct inode inode;
	if (!overlay_next_record(log_of(repair), inode_key(ino), &record) ||
	    !changes_file(&record, &inode))
		return false;
	*size = inode.size;
	return true;
}

struct inode_visitor {
	void (*visit)(void *context, uint64_t ino);
	void *context;
};

static int visit_if_deletion(void *context, const struct pending_record *record)
{
	const struct inode_visitor *visitor = context;
	if (deletes_inode(record))
		visitor->visit(visitor->context, record->key.ino);
	return 0;
}

void repair_each_deleted_in_log(const struct repair *repair,
				void (*visit)(void *context, uint64_t ino), void *context)
{
	overlay_each_record(log_of(repair), visit_if_deletion,
			    &(struct inode_visitor){visit, context});
}

static int visit_if_change(void *context, const struct pending_record *record)
{
	const struct inode_visitor *visitor = context;
	struct inode inode;
	if (changes_file(record, &inode))
		visitor->visit(visitor->context, record->key.ino);
	return 0;
}

void repair_each_changed_in_log(const struct repair *repair,
				void (*visit)(void *context, uint64_t ino), void *context)
{
	overlay_each_record(log_of(repair), visit_if_change,
			    &(struct inode_visitor){visit, context});
}
