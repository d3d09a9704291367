#include <stdio.h>

#include "fs/ops/entries.h"
#include "meta/util/numbers.h"

struct move {
	const struct renaming *request;
	struct locks locks;
	struct dentry from, to;
	struct node *source, *target; /* target: NULL if the new name is free */
	bool needs_ancestry, has_ancestry;
	struct numbers above_from, above_to; /* sorted; each includes the parent itself */
};

static int list_ancestors(struct fs *fs, uint64_t ino, struct numbers *ancestors)
{
	while (ino != ROOT_INO) {
		struct node *node;
		int result = node_lock(fs, ino, LOCK_SHARED, &node);
		if (result)
			return result;
		numbers_add(ancestors, ino);
		/* A removed directory has no parent; the rename then finds that out for itself. */
		ino = S_ISDIR(node->inode.mode) && node->inode.links ? node->inode.device
								     : ROOT_INO;
		node_unlock(fs, node);
		if (ancestors->count > fs->next_ino)
			return -EUCLEAN;
	}
	numbers_sort(ancestors);
	return 0;
}

static bool is_directory(const struct node *node)
{
	return node && S_ISDIR(node->inode.mode);
}

static int lock_all(struct move *move)
{
	const struct renaming *request = move->request;
	move->target = NULL;
	int result =
		dentry_lock(&move->locks, request->from_parent, request->from_name, &move->from);
	if (!result)
		result = dentry_lock(&move->locks, request->to_parent, request->to_name, &move->to);
	if (!result)
		result = dentry_lock_target(&move->locks, &move->from, &move->source);
	if (!result && (move->to.ino || request->flags & RENAME_EXCHANGE))
		result = dentry_lock_target(&move->locks, &move->to, &move->target);
	if (result)
		return result;
	move->needs_ancestry = request->from_parent != request->to_parent &&
			       (is_directory(move->source) || is_directory(move->target));
	return move->needs_ancestry && !move->has_ancestry ? LOCKS_RETRY : 0;
}

static int check(const struct move *move)
{
	bool exchanges = move->request->flags & RENAME_EXCHANGE;
	const struct node *target = move->target;
	if (target && move->request->flags & RENAME_NOREPLACE)
		return -EEXIST;
	if (numbers_contain(&move->above_to, move->source->ino))
		return -EINVAL;
	if (!target)
		return dentry_check_free(&move->to);
	if (numbers_contain(&move->above_from, target->ino))
		return exchanges ? -EINVAL : -ENOTEMPTY;
	if (exchanges || target == move->source)
		return 0;
	if (is_directory(move->source) != is_directory(target))
		return is_directory(target) ? -EISDIR : -ENOTDIR;
	return is_directory(target) && target->inode.size ? -ENOTEMPTY : 0;
}

static void place(struct transaction *txn, struct node *node, const struct dentry *from,
		  const struct dentry *to)
{
	struct inode *inode = transaction_changed(txn, node);
	transaction_set_entry(txn, to, node->ino, inode->mode);
	if (!S_ISDIR(inode->mode))
		return;
	inode->device = to->directory->ino;
	transaction_inode(txn, from->directory)->links--;
	transaction_inode(txn, to->directory)->links++;
}

static void leave_whiteout(struct transaction *txn, struct move *move)
{
	struct creation whiteout = {
		.mode = S_IFCHR, .uid = move->request->uid, .gid = move->request->gid};
	struct node *node = locks_take_new(&move->locks);
	transaction_new_inode(txn, move->from.directory, node, &whiteout);
	transaction_set_entry(txn, &move->from, node->ino, S_IFCHR);
}

static int try_rename(struct move *move)
{
	unsigned flags = move->request->flags;
	int result = lock_all(move);
	if (!result)
		result = check(move);
	if (result || move->source == move->target)
		return result;

	struct transaction txn;
	transaction_begin(&txn, move->locks.fs,
			  flags & RENAME_WHITEOUT ? CLAIM_RECORDS : CLAIM_NOTHING);
	place(&txn, move->source, &move->from, &move->to);
	if (flags & RENAME_EXCHANGE)
		place(&txn, move->target, &move->to, &move->from);
	else if (flags & RENAME_WHITEOUT)
		leave_whiteout(&txn, move);
	else
		transaction_clear_entry(&txn, &move->from);
	if (move->target && !(flags & RENAME_EXCHANGE))
		transaction_drop_link(&txn, &move->to, move->target);
	uint64_t *moved = move->request->moved;
	if (moved) {
		moved[0] = move->source->ino;
		moved[1] = move->target && flags & RENAME_EXCHANGE ? move->target->ino : 0;
	}
	return transaction_end(&txn, 0);
}

static int learn_ancestry(struct fs *fs, struct move *move)
{
	pthread_mutex_lock(&fs->move_lock);
	move->has_ancestry = true;
	int result = list_ancestors(fs, move->request->from_parent, &move->above_from);
	if (!result)
		result = list_ancestors(fs, move->request->to_parent, &move->above_to);
	return result ? result : LOCKS_RETRY;
}

int fs_rename(struct fs *fs, const struct renaming *renaming)
{
	unsigned flags = renaming->flags;
	if (flags & ~(unsigned)(RENAME_NOREPLACE | RENAME_EXCHANGE | RENAME_WHITEOUT) ||
	    (flags & RENAME_EXCHANGE && flags != RENAME_EXCHANGE))
		return -EINVAL;
	struct move move = {.request = renaming, .locks.fs = fs};
	int result;
	do {
		result = try_rename(&move);
		locks_release(&move.locks);
		if (move.needs_ancestry && !move.has_ancestry)
			result = learn_ancestry(fs, &move);
	} while (result == LOCKS_RETRY);
	if (move.has_ancestry)
		pthread_mutex_unlock(&fs->move_lock);
	numbers_free(&move.above_from);
	numbers_free(&move.above_to);
	return result;
}
