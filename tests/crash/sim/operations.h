/* Random operations, each done to both the model and the filesystem. */
#pragma once

#include "tests/crash/sim/tree.h"
#include "tests/unit/support/dice.h"

struct actor {
	struct fs *fs;
	struct dice *dice;
	struct tree *tree; /* changed as if the operation worked, whatever it returns */
};

/* Besides 0 and the filesystem's error: the dice chose one that is not valid, and nothing moved. */
enum { NOT_APPLICABLE = 1 };
typedef int operation(struct actor *actor);

/* name_operations.c */
operation do_create, do_link, do_remove, do_rename, do_hold_or_forget;
/* inode_operations.c */
operation do_write, do_truncate, do_fallocate, do_setattr, do_xattr;

/* A node of the given S_IFMT type, or with 0 of any. NULL if there is none. */
struct node *pick_node(struct actor *actor, uint32_t type);
/* Its times will change. */
static inline struct node *touch(struct node *node)
{
	assert(node);
	node->times_known = false;
	return node;
}
/* From the pool. */
struct blob random_blob(struct dice *dice, size_t length);
