/* Moving the end of a regular file. */
#pragma once

#include "fs/ops/transaction.h"

/* Moving the end to `end` with no data leaves a hole if a whole page lies between. */
void inode_note_gap(struct inode *inode, uint64_t end);
void transaction_hole(struct transaction *txn, struct node *node, uint64_t start, uint64_t end);
MUST_CHECK int transaction_resize(struct transaction *txn, struct node *node, uint64_t size);
