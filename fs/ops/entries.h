/* A directory's entries. The caller holds the directory's lock. */
#pragma once

#include "fs/ops/transaction.h"

/* Where a name is, or would be. */
struct dentry {
	struct node *directory;
	const char *name;
	struct key key;
	uint64_t ino;  /* 0: no such name */
	bool collides; /* another name has the same hash */
};

MUST_CHECK int dentry_find(struct fs *fs, struct node *directory, const char *name,
			   struct dentry *dentry);
/* Locks the directory, then finds the name. */
MUST_CHECK int dentry_lock(struct locks *locks, uint64_t directory, const char *name,
			   struct dentry *dentry);
/* Locks what the dentry names. */
MUST_CHECK int dentry_lock_target(struct locks *locks, const struct dentry *dentry,
				  struct node **target);
/* Whether a new name can go there. */
MUST_CHECK int dentry_check_free(const struct dentry *dentry);

/* These two keep the directory's size and times, but no link count. */
void transaction_set_entry(struct transaction *txn, const struct dentry *dentry, uint64_t ino,
			   uint32_t mode);
void transaction_clear_entry(struct transaction *txn, const struct dentry *dentry);
/* Takes from an inode, and from its directory, the links that the dentry's name gave them. */
void transaction_drop_link(struct transaction *txn, const struct dentry *dentry,
			   struct node *target);
/* Starts an inode whose permissions are `creation`'s. */
struct inode *transaction_new_inode(struct transaction *txn, const struct node *parent,
				    struct node *node, const struct creation *creation);
