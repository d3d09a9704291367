/* A directory's entries. The caller holds the directory's lock. */
#pragma once

#include "fs/edit.h"

/* Where a name is, or would be. */
struct slot {
	struct node *directory;
	const char *name;
	struct key key;
	uint64_t ino;  /* 0: no such name */
	bool collides; /* another name has the same hash */
};

MUST_CHECK int slot_find(struct fs *fs, struct node *directory, const char *name,
			 struct slot *slot);
/* Locks the directory, then finds the name. */
MUST_CHECK int slot_lock(struct locks *locks, uint64_t directory, const char *name,
			 struct slot *slot);
/* Locks what the slot names. */
MUST_CHECK int slot_lock_target(struct locks *locks, const struct slot *slot, struct node **target);
/* Whether a new name can go there. */
MUST_CHECK int slot_check_free(const struct slot *slot);

/* These two keep the directory's size and times, but no link count. */
void edit_set_entry(struct edit *edit, const struct slot *slot, uint64_t ino, uint32_t mode);
void edit_clear_entry(struct edit *edit, const struct slot *slot);
/* Takes from an inode, and from its directory, the links that the slot's name gave them. */
void edit_drop_link(struct edit *edit, const struct slot *slot, struct node *target);
/* Starts an inode whose permissions are `creation`'s. */
struct inode *edit_new_inode(struct edit *edit, const struct node *parent, struct node *node,
			     const struct creation *creation);
