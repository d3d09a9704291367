#include "fs/entries.h"

int slot_find(struct fs *fs, struct node *directory, const char *name, struct slot *slot)
{
	size_t length = strlen(name);
	if (!S_ISDIR(directory->inode.mode))
		return -ENOTDIR;
	if (length > NAME_BYTES)
		return -ENAMETOOLONG;
	if (length == 0 || strchr(name, '/') || strcmp(name, ".") == 0 || strcmp(name, "..") == 0)
		return length ? -EINVAL : -ENOENT;
	*slot = (struct slot){.directory = directory,
			      .name = name,
			      .key = {directory->ino, KEY_ENTRY,
				      name_index(name, length, fs->store->home.found.salt)}};
	if (directory->inode.size == 0)
		return 0;
	struct entry entry;
	int result = store_get(fs->store, slot->key, visit_entry, &entry);
	if (result)
		return result == -ENOENT ? 0 : result;
	slot->collides = strcmp(entry.name, name) != 0;
	slot->ino = slot->collides ? 0 : entry.ino;
	return 0;
}

int slot_lock(struct locks *locks, uint64_t directory, const char *name, struct slot *slot)
{
	struct node *node;
	int result = locks_take(locks, directory, &node);
	return result ? result : slot_find(locks->fs, node, name, slot);
}

int slot_lock_target(struct locks *locks, const struct slot *slot, struct node **target)
{
	int result = slot->ino ? locks_take(locks, slot->ino, target) : -ENOENT;
	return result == -ESTALE ? -EUCLEAN : result;
}

int slot_check_free(const struct slot *slot)
{
	if (slot->ino)
		return -EEXIST;
	if (slot->directory->inode.links == 0)
		return -ENOENT;
	return slot->collides ? -ENOSPC : 0;
}

void edit_set_entry(struct edit *edit, const struct slot *slot, uint64_t ino, uint32_t mode)
{
	struct entry entry;
	uint8_t bytes[ENTRY_MAX_BYTES];
	entry.ino = ino;
	entry.type = mode & S_IFMT;
	memcpy(entry.name, slot->name, strlen(slot->name) + 1);
	transaction_put(&edit->transaction, slot->key, bytes, entry_encode(&entry, bytes),
			!slot->ino);
	edit_modified(edit, slot->directory)->size += !slot->ino;
}

void edit_clear_entry(struct edit *edit, const struct slot *slot)
{
	transaction_delete(&edit->transaction, slot->key);
	edit_modified(edit, slot->directory)->size--;
}

void edit_drop_link(struct edit *edit, const struct slot *slot, struct node *target)
{
	struct inode *inode = edit_changed(edit, target);
	if (S_ISDIR(inode->mode)) {
		inode->links = 0;
		edit_inode(edit, slot->directory)->links--;
	} else {
		inode->links--;
	}
}

struct inode *edit_new_inode(struct edit *edit, const struct node *parent, struct node *node,
			     const struct creation *creation)
{
	struct inode *inode = edit_inode(edit, node);
	*inode = (struct inode){.mode = creation->mode & (S_IFMT | ALLPERMS),
				.uid = creation->uid,
				.gid = creation->gid,
				.links = 1,
				.generation = edit->fs->generation,
				.atime = edit->now,
				.mtime = edit->now,
				.ctime = edit->now};
	if (parent->inode.mode & S_ISGID) {
		inode->gid = parent->inode.gid;
		inode->mode |= S_ISDIR(inode->mode) ? S_ISGID : 0;
	}
	return inode;
}
