/* Extended attributes, and what the ACLs among them do to modes. */
#pragma once

#include "fs/ops/transaction.h"

struct key xattr_key(const struct fs *fs, uint64_t ino, const char *name);
/* Brings the access ACL, if there is one, into line with a new mode. */
MUST_CHECK int transaction_chmod_acl(struct transaction *txn, struct node *node);
/* Gives a new inode its parent's default ACL, or else applies the umask. */
MUST_CHECK int transaction_inherit_acl(struct transaction *txn, const struct node *parent,
				       struct node *child, uint32_t umask);
