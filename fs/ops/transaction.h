/* One operation's changes: a log record, and the inodes as they will be once it is committed. */
#pragma once

#include "fs/ops/node.h"

struct transaction {
	struct fs *fs;
	struct timespec now;
	struct image {
		struct node *node;
		struct inode inode;
	} images[5];
	unsigned image_count;
	struct pages unreleased;
	struct record record;
};

void transaction_begin(struct transaction *txn, struct fs *fs, enum claim claim);
/* The copy to change, of a node that the caller has locked exclusively. */
struct inode *transaction_inode(struct transaction *txn, struct node *node);
/* The same, with its ctime set, or its mtime too. */
struct inode *transaction_changed(struct transaction *txn, struct node *node);
struct inode *transaction_modified(struct transaction *txn, struct node *node);
/* Commits if `result` is 0; otherwise changes nothing and returns it. */
MUST_CHECK int transaction_end(struct transaction *txn, int result);
