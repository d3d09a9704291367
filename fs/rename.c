#include <stdio.h>

#include "fs/entries.h"

struct move {
	const struct renaming *request;
	struct locks locks;
	struct slot from, to;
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
	int result = slot_lock(&move->locks, request->from_parent, request->from_name, &move->from);
	if (!result)
		result = slot_lock(&move->locks, request->to_parent, request->to_name, &move->to);
	if (!result)
		result = slot_lock_target(&move->locks, &move->from, &move->source);
	if (!result && (move->to.ino || request->flags & RENAME_EXCHANGE))
		result = slot_lock_target(&move->locks, &move->to, &move->target);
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
		return slot_check_free(&move->to);
	if (numbers_contain(&move->above_from, target->ino))
		return exchanges ? -EINVAL : -ENOTEMPTY;
	if (exchanges || target == move->source)
		return 0;
	if (is_directory(move->source) != is_directory(target))
		return is_directory(target) ? -EISDIR : -ENOTDIR;
	return is_directory(target) && target->inode.size ? -ENOTEMPTY : 0;
}

static void place(struct edit *edit, struct node *node, const struct slot *from,
		  const struct slot *to)
{
	struct inode *inode = edit_changed(edit, node);
	edit_set_entry(edit, to, node->ino, inode->mode);
	if (!S_ISDIR(inode->mode))
		return;
	inode->device = to->directory->ino;
	edit_inode(edit, from->directory)->links--;
	edit_inode(edit, to->directory)->links++;
}

static void leave_whiteout(struct edit *edit, struct move *move)
{
	struct creation whiteout = {
		.mode = S_IFCHR, .uid = move->request->uid, .gid = move->request->gid};
	struct node *node = locks_take_new(&move->locks);
	edit_new_inode(edit, move->from.directory, node, &whiteout);
	edit_set_entry(edit, &move->from, node->ino, S_IFCHR);
}

static int try_rename(struct move *move)
{
	unsigned flags = move->request->flags;
	int result = lock_all(move);
	if (!result)
		result = check(move);
	if (result || move->source == move->target)
		return result;

	struct edit edit;
	edit_begin(&edit, move->locks.fs, flags & RENAME_WHITEOUT ? EDIT_GROWS : EDIT_FREES);
	place(&edit, move->source, &move->from, &move->to);
	if (flags & RENAME_EXCHANGE)
		place(&edit, move->target, &move->to, &move->from);
	else if (flags & RENAME_WHITEOUT)
		leave_whiteout(&edit, move);
	else
		edit_clear_entry(&edit, &move->from);
	if (move->target && !(flags & RENAME_EXCHANGE))
		edit_drop_link(&edit, &move->to, move->target);
	uint64_t *moved = move->request->moved;
	if (moved) {
		moved[0] = move->source->ino;
		moved[1] = move->target && flags & RENAME_EXCHANGE ? move->target->ino : 0;
	}
	return edit_end(&edit, 0);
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
