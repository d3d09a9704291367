/* Looking up, making and removing names. */
#include "fs/ops/attributes.h"
#include "fs/ops/entries.h"
#include "fs/ops/xattr.h"

/* Takes over the caller's reference, which it keeps only on success. */
static int describe(struct fs *fs, struct node *node, struct attributes *found)
{
	int result = fs_getattr(fs, node->ino, found);
	if (result)
		node_put(fs, node, 1);
	else
		node->held++;
	return result;
}

int fs_hold(struct fs *fs, uint64_t ino, struct attributes *found)
{
	return describe(fs, node_get(fs, ino), found);
}

int fs_lookup(struct fs *fs, uint64_t parent, const char *name, struct attributes *found)
{
	if (strcmp(name, ".") == 0)
		return fs_hold(fs, parent, found);
	struct node *directory;
	int result = node_lock(fs, parent, LOCK_SHARED, &directory);
	if (result)
		return result;
	struct dentry dentry = {0};
	bool upwards = S_ISDIR(directory->inode.mode) && strcmp(name, "..") == 0;
	if (upwards)
		dentry.ino = directory->inode.links ? directory->inode.device : 0;
	else
		result = dentry_find(fs, directory, name, &dentry);
	struct node *node = !result && dentry.ino ? node_get(fs, dentry.ino) : NULL;
	node_unlock(fs, directory);
	if (!node)
		return result ? result : -ENOENT;
	result = describe(fs, node, found);
	return result == -ESTALE ? -EUCLEAN : result;
}

static int check_creation(const char *name, const struct creation *creation)
{
	switch (creation->mode & S_IFMT) {
	case S_IFREG:
		return 0;
	case S_IFLNK:
		if (!creation->target || !creation->target[0])
			return -ENOENT;
		if (strlen(creation->target) > FS_MAX_SYMLINK_BYTES)
			return -ENAMETOOLONG;
		return name ? 0 : -EINVAL;
	case S_IFDIR:
	case S_IFCHR:
	case S_IFBLK:
	case S_IFIFO:
	case S_IFSOCK:
		return name ? 0 : -EINVAL;
	default:
		return -EINVAL;
	}
}

static void set_kind(struct transaction *txn, struct node *parent, struct node *node,
		     const struct creation *creation)
{
	struct inode *inode = transaction_inode(txn, node);
	if (S_ISDIR(inode->mode)) {
		inode->links = 2;
		inode->device = parent->ino;
		transaction_inode(txn, parent)->links++;
	} else if (S_ISLNK(inode->mode)) {
		inode->mode |= ACCESSPERMS;
		inode->size = strlen(creation->target);
		record_put(&txn->record, (struct key){node->ino, KEY_SYMLINK, 0}, creation->target,
			   inode->size, true);
	} else if (S_ISCHR(inode->mode) || S_ISBLK(inode->mode)) {
		inode->device = creation->device;
	}
}

static int finish_with_reference(struct transaction *txn, int result, const struct node *node,
				 struct attributes *attributes)
{
	result = transaction_end(txn, result);
	if (result)
		return result;
	node_get(txn->fs, node->ino)->held++;
	node_attributes(txn->fs, node, attributes);
	return 0;
}

static int create(struct locks *locks, uint64_t parent, const char *name,
		  const struct creation *creation, struct attributes *created)
{
	struct dentry dentry = {0};
	int result = name ? dentry_lock(locks, parent, name, &dentry)
			  : locks_take(locks, parent, &dentry.directory);
	if (!result)
		result = S_ISDIR(dentry.directory->inode.mode) ? dentry_check_free(&dentry)
							       : -ENOTDIR;
	if (result)
		return result;
	if (S_ISDIR(creation->mode) && dentry.directory->inode.links == UINT32_MAX)
		return -EMLINK;

	struct node *node = locks_take_new(locks);
	struct transaction txn;
	transaction_begin(&txn, locks->fs, CLAIM_RECORDS);
	struct inode *inode = transaction_new_inode(&txn, dentry.directory, node, creation);
	set_kind(&txn, dentry.directory, node, creation);
	if (name)
		transaction_set_entry(&txn, &dentry, node->ino, inode->mode);
	else
		inode->links = 0;
	if (!S_ISLNK(inode->mode))
		result = transaction_inherit_acl(&txn, dentry.directory, node, creation->umask);
	return finish_with_reference(&txn, result, node, created);
}

int fs_create(struct fs *fs, uint64_t parent, const char *name, const struct creation *creation,
	      struct attributes *created)
{
	struct locks locks = {.fs = fs};
	int result = check_creation(name, creation);
	if (!result)
		result = create(&locks, parent, name, creation, created);
	locks_release(&locks);
	return result;
}

static int add_link(struct locks *locks, uint64_t ino, uint64_t parent, const char *name,
		    struct attributes *linked)
{
	struct dentry dentry;
	struct node *node;
	int result = dentry_lock(locks, parent, name, &dentry);
	if (!result)
		result = locks_take(locks, ino, &node);
	if (!result)
		result = dentry_check_free(&dentry);
	if (result)
		return result;
	if (S_ISDIR(node->inode.mode))
		return -EPERM;
	if (node->inode.links >= FS_MAX_LINKS)
		return -EMLINK;

	struct transaction txn;
	transaction_begin(&txn, locks->fs, CLAIM_RECORDS);
	transaction_changed(&txn, node)->links++;
	transaction_set_entry(&txn, &dentry, ino, node->inode.mode);
	return finish_with_reference(&txn, 0, node, linked);
}

int fs_link(struct fs *fs, uint64_t ino, uint64_t parent, const char *name,
	    struct attributes *linked)
{
	struct locks locks = {.fs = fs};
	int result;
	do {
		result = add_link(&locks, ino, parent, name, linked);
		locks_release(&locks);
	} while (result == LOCKS_RETRY);
	return result;
}

static int try_remove(struct locks *locks, uint64_t parent, const char *name, bool is_directory)
{
	struct dentry dentry;
	struct node *node;
	int result = dentry_lock(locks, parent, name, &dentry);
	if (!result)
		result = dentry_lock_target(locks, &dentry, &node);
	if (result)
		return result;
	if (S_ISDIR(node->inode.mode) != is_directory)
		return is_directory ? -ENOTDIR : -EISDIR;
	if (is_directory && node->inode.size)
		return -ENOTEMPTY;

	struct transaction txn;
	transaction_begin(&txn, locks->fs, CLAIM_DELETION);
	transaction_clear_entry(&txn, &dentry);
	transaction_drop_link(&txn, &dentry, node);
	return transaction_end(&txn, 0);
}

static int remove_name(struct fs *fs, uint64_t parent, const char *name, bool is_directory)
{
	struct locks locks = {.fs = fs};
	int result;
	do {
		result = try_remove(&locks, parent, name, is_directory);
		locks_release(&locks);
	} while (result == LOCKS_RETRY);
	return result;
}

int fs_unlink(struct fs *fs, uint64_t parent, const char *name)
{
	return remove_name(fs, parent, name, false);
}

int fs_rmdir(struct fs *fs, uint64_t parent, const char *name)
{
	return remove_name(fs, parent, name, true);
}

static int visit_target(void *context, UNUSED struct key key, const uint8_t *value, size_t length)
{
	if (length > FS_MAX_SYMLINK_BYTES)
		return -EUCLEAN;
	*(char *)mempcpy(context, value, length) = 0;
	return 0;
}

int fs_readlink(struct fs *fs, uint64_t ino, char target[FS_MAX_SYMLINK_BYTES + 1])
{
	struct node *node;
	int result = node_lock(fs, ino, LOCK_SHARED, &node);
	if (result)
		return result;
	result = S_ISLNK(node->inode.mode) ? store_get(fs->store, (struct key){ino, KEY_SYMLINK, 0},
						       visit_target, target)
					   : -EINVAL;
	node_unlock(fs, node);
	return result == -ENOENT ? -EUCLEAN : result;
}
