#include "fs/ops/entries.h"

int dentry_find(struct fs *fs, struct node *directory, const char *name, struct dentry *dentry)
{
	size_t length = strlen(name);
	if (!S_ISDIR(directory->inode.mode))
		return -ENOTDIR;
	if (length > NAME_BYTES)
		return -ENAMETOOLONG;
	if (length == 0 || strchr(name, '/') || strcmp(name, ".") == 0 || strcmp(name, "..") == 0)
		return length ? -EINVAL : -ENOENT;
	*dentry = (struct dentry){.directory = directory,
				  .name = name,
				  .key = {directory->ino, KEY_ENTRY,
					  name_index(name, length, store_salt(fs->store))}};
	if (directory->inode.size == 0)
		return 0;
	struct entry entry;
	int result = store_get(fs->store, dentry->key, visit_entry, &entry);
	if (result)
		return result == -ENOENT ? 0 : result;
	dentry->collides = strcmp(entry.name, name) != 0;
	dentry->ino = dentry->collides ? 0 : entry.ino;
	return 0;
}

int dentry_lock(struct locks *locks, uint64_t directory, const char *name, struct dentry *dentry)
{
	struct node *node;
	int result = locks_take(locks, directory, &node);
	return result ? result : dentry_find(locks->fs, node, name, dentry);
}

int dentry_lock_target(struct locks *locks, const struct dentry *dentry, struct node **target)
{
	int result = dentry->ino ? locks_take(locks, dentry->ino, target) : -ENOENT;
	return result == -ESTALE ? -EUCLEAN : result;
}

int dentry_check_free(const struct dentry *dentry)
{
	if (dentry->ino)
		return -EEXIST;
	if (dentry->directory->inode.links == 0)
		return -ENOENT;
	return dentry->collides ? -ENOSPC : 0;
}

void transaction_set_entry(struct transaction *txn, const struct dentry *dentry, uint64_t ino,
			   uint32_t mode)
{
	struct entry entry;
	uint8_t bytes[ENTRY_MAX_BYTES];
	entry.ino = ino;
	entry.type = mode & S_IFMT;
	memcpy(entry.name, dentry->name, strlen(dentry->name) + 1);
	record_put(&txn->record, dentry->key, bytes, entry_encode(&entry, bytes), !dentry->ino);
	transaction_modified(txn, dentry->directory)->size += !dentry->ino;
}

void transaction_clear_entry(struct transaction *txn, const struct dentry *dentry)
{
	record_delete(&txn->record, dentry->key);
	transaction_modified(txn, dentry->directory)->size--;
}

void transaction_drop_link(struct transaction *txn, const struct dentry *dentry,
			   struct node *target)
{
	struct inode *inode = transaction_changed(txn, target);
	if (S_ISDIR(inode->mode)) {
		inode->links = 0;
		transaction_inode(txn, dentry->directory)->links--;
	} else {
		inode->links--;
	}
}

struct inode *transaction_new_inode(struct transaction *txn, const struct node *parent,
				    struct node *node, const struct creation *creation)
{
	struct inode *inode = transaction_inode(txn, node);
	*inode = (struct inode){.mode = creation->mode & (S_IFMT | ALLPERMS),
				.uid = creation->uid,
				.gid = creation->gid,
				.links = 1,
				.generation = txn->fs->generation,
				.atime = txn->now,
				.mtime = txn->now,
				.ctime = txn->now};
	if (parent->inode.mode & S_ISGID) {
		inode->gid = parent->inode.gid;
		inode->mode |= S_ISDIR(inode->mode) ? S_ISGID : 0;
	}
	return inode;
}
