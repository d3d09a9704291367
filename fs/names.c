/* Looking up, making and removing names. */
#include "fs/entries.h"

/* Takes over the caller's reference, which it keeps only on success. */
static int describe(struct fs *fs, struct node *node, struct attributes *found)
{
	int result = fs_getattr(fs, node->ino, found);
	if (result)
		node_put(fs, node, 1);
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
	struct slot slot = {0};
	bool upwards = S_ISDIR(directory->inode.mode) && strcmp(name, "..") == 0;
	if (upwards)
		slot.ino = directory->inode.links ? directory->inode.device : 0;
	else
		result = slot_find(fs, directory, name, &slot);
	struct node *node = !result && slot.ino ? node_get(fs, slot.ino) : NULL;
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

static void set_kind(struct edit *edit, struct node *parent, struct node *node,
		     const struct creation *creation)
{
	struct inode *inode = edit_inode(edit, node);
	if (S_ISDIR(inode->mode)) {
		inode->links = 2;
		inode->device = parent->ino;
		edit_inode(edit, parent)->links++;
	} else if (S_ISLNK(inode->mode)) {
		inode->mode |= ACCESSPERMS;
		inode->size = strlen(creation->target);
		transaction_put(&edit->transaction, (struct key){node->ino, KEY_SYMLINK, 0},
				creation->target, inode->size, true);
	} else if (S_ISCHR(inode->mode) || S_ISBLK(inode->mode)) {
		inode->device = creation->device;
	}
}

static int finish_with_reference(struct edit *edit, int result, const struct node *node,
				 struct attributes *attributes)
{
	result = edit_end(edit, result);
	if (!result)
		node_attributes(edit->fs, node_get(edit->fs, node->ino), attributes);
	return result;
}

static int create(struct locks *locks, uint64_t parent, const char *name,
		  const struct creation *creation, struct attributes *created)
{
	struct slot slot = {0};
	int result = name ? slot_lock(locks, parent, name, &slot)
			  : locks_take(locks, parent, &slot.directory);
	if (!result)
		result = S_ISDIR(slot.directory->inode.mode) ? slot_check_free(&slot) : -ENOTDIR;
	if (result)
		return result;
	if (S_ISDIR(creation->mode) && slot.directory->inode.links == UINT32_MAX)
		return -EMLINK;

	struct node *node = locks_take_new(locks);
	struct edit edit;
	edit_begin(&edit, locks->fs, EDIT_GROWS);
	struct inode *inode = edit_new_inode(&edit, slot.directory, node, creation);
	set_kind(&edit, slot.directory, node, creation);
	if (name)
		edit_set_entry(&edit, &slot, node->ino, inode->mode);
	else
		inode->links = 0;
	if (!S_ISLNK(inode->mode))
		result = edit_inherit_acl(&edit, slot.directory, node, creation->umask);
	return finish_with_reference(&edit, result, node, created);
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
	struct slot slot;
	struct node *node;
	int result = slot_lock(locks, parent, name, &slot);
	if (!result)
		result = locks_take(locks, ino, &node);
	if (!result)
		result = slot_check_free(&slot);
	if (result)
		return result;
	if (S_ISDIR(node->inode.mode))
		return -EPERM;
	if (node->inode.links >= FS_MAX_LINKS)
		return -EMLINK;

	struct edit edit;
	edit_begin(&edit, locks->fs, EDIT_GROWS);
	edit_changed(&edit, node)->links++;
	edit_set_entry(&edit, &slot, ino, node->inode.mode);
	return finish_with_reference(&edit, 0, node, linked);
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
	struct slot slot;
	struct node *node;
	int result = slot_lock(locks, parent, name, &slot);
	if (!result)
		result = slot_lock_target(locks, &slot, &node);
	if (result)
		return result;
	if (S_ISDIR(node->inode.mode) != is_directory)
		return is_directory ? -ENOTDIR : -EISDIR;
	if (is_directory && node->inode.size)
		return -ENOTEMPTY;

	struct edit edit;
	edit_begin(&edit, locks->fs, EDIT_FREES);
	edit_clear_entry(&edit, &slot);
	edit_drop_link(&edit, &slot, node);
	return edit_end(&edit, 0);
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
