/* Shows and changes which tiers hold a file's data. */
#include <stdlib.h>

#include "fs/admin/admin.h"
#include "fs/ops/transaction.h"
#include "fs/ops/tree.h"

#define WINDOW_BYTES MIB /* taken under one lock */

struct pass {
	struct fs *fs;
	const struct progress *progress;
	uint64_t done, total;
	struct placement *placement;
	uint8_t *buffer;
};

static int pass_over(struct pass *pass, uint64_t ino, enum placing placing)
{
	int result = 0;
	for (uint64_t at = 0, size = 1; !result && at < size;) {
		struct node *node;
		result = node_lock(pass->fs, ino, LOCK_SHARED, &node);
		if (result)
			break;
		size = node->inode.size;
		if (at < size && node->inode.flags & INODE_SPARSE)
			result = store_seek(pass->fs->store, ino, at, size, true, &at);
		uint64_t end = MIN(size, align_down(at, WINDOW_BYTES) + WINDOW_BYTES);
		if (!result && at < end)
			result = store_place(pass->fs->store, placing, ino, at, end, pass->buffer,
					     pass->placement);
		node_unlock(pass->fs, node);
		pass->done += end - MIN(at, end);
		at = end;
		if (!result)
			result = progress_step(pass->progress, pass->done, pass->total);
	}
	return result;
}

/* The flag makes later writes to the file pinned too. */
static int mark_pinned(struct fs *fs, uint64_t ino, bool pinned)
{
	struct node *node;
	int result = node_lock(fs, ino, LOCK_EXCLUSIVE, &node);
	if (result)
		return result;
	if (pinned != (bool)(node->inode.flags & INODE_PINNED) &&
	    !store_options(fs->store)->read_only) {
		struct transaction txn;
		transaction_begin(&txn, fs, CLAIM_NOTHING);
		transaction_inode(&txn, node)->flags ^= INODE_PINNED;
		result = transaction_end(&txn, 0);
	}
	node_unlock(fs, node);
	return result;
}

struct job {
	struct pass pass;
	enum placing placing;
};

static int place_file(struct job *job, uint64_t ino)
{
	struct pass *pass = &job->pass;
	int result = pass_over(pass, ino, job->placing);
	if (result && job->placing == PLACE_PIN) {
		struct pass undo = {.fs = pass->fs};
		if (mark_pinned(pass->fs, ino, false) == 0)
			pass_over(&undo, ino, PLACE_UNPIN);
	}
	if (!result && job->placing != PLACE_WHERE && job->placing != PLACE_WARM)
		result = mark_pinned(pass->fs, ino, job->placing == PLACE_PIN);
	pass->placement->files += !result && job->placing == PLACE_WHERE;
	return result;
}

static int place_entry(void *context, const struct entry *entry, UNUSED const char *path)
{
	int result = S_ISREG(entry->type) ? place_file(context, entry->ino) : 0;
	return result == -ESTALE ? 0 : result;
}

static int place_all(struct job *job, const struct stat *top)
{
	if (S_ISDIR(top->st_mode))
		return tree_walk(job->pass.fs, top->st_ino, place_entry, job);
	return S_ISREG(top->st_mode) ? place_file(job, top->st_ino) : 0;
}

static int count_all(struct job *job, const struct stat *top)
{
	struct job counting = {.pass = {.fs = job->pass.fs, .placement = job->pass.placement},
			       .placing = PLACE_WHERE};
	if (job->placing == PLACE_WHERE)
		counting.pass.progress = job->pass.progress;
	*counting.pass.placement = (struct placement){0};
	int result = place_all(&counting, top);
	job->pass.total = counting.pass.done;
	return result;
}

int fs_place(struct fs *fs, uint64_t ino, enum placing placing, const struct progress *progress,
	     struct placement *placement, struct error *error)
{
	struct job job = {.pass = {.fs = fs, .progress = progress, .placement = placement},
			  .placing = placing};
	/* Only what has left the log can be placed. */
	int result = placing == PLACE_WHERE ? 0 : fs_checkpoint(fs, error);
	if (result)
		return result;
	struct attributes top;
	result = fs_getattr(fs, ino, &top);
	if (!result)
		result = count_all(&job, &top.stat);
	if (!result && placing != PLACE_WHERE) {
		job.pass.buffer = must_realloc(NULL, WINDOW_BYTES);
		result = place_all(&job, &top.stat);
		free(job.pass.buffer);
		store_save_caches(fs->store);
		if (!result)
			result = count_all(&job, &top.stat);
	}
	if (result == -ENOSPC && placing == PLACE_PIN)
		return error_set(error, result,
				 "no more can be pinned; unpin something, or raise nvm_size");
	return result ? error_errno(error, result, "cannot go through the data") : 0;
}
