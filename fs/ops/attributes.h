/* Modes, owners, sizes and times. */
#pragma once

#include "fs/ops/transaction.h"

/* Under the node's lock. */
void node_attributes(struct fs *fs, const struct node *node, struct attributes *attributes);
/* What writing or truncating takes from a file: capabilities, and perhaps setuid and setgid. */
void transaction_drop_privileges(struct transaction *txn, struct node *node, struct caller *caller);
/* Whether it has set-id bits or capabilities. */
bool inode_is_privileged(const struct inode *inode);
