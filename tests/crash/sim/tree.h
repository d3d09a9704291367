/* The reference model: a whole filesystem as one value. Its bytes are immutable, in the pool. */
#pragma once

#include "fs/ops/fs.h"

enum { NODES = 20, NAMES = 5, XATTRS = 3, NO_NODE = 0, ROOT_NODE = 1 };

/* The only names that entries and attributes have. */
const char *entry_name(unsigned index);
const char *xattr_name(unsigned index);

struct blob {
	const uint8_t *bytes; /* NULL: none */
	size_t length;
};

struct node {
	uint32_t mode; /* 0: the slot is free */
	uint32_t uid, gid, links;
	uint64_t device;
	struct blob data; /* of a file, or a link's target */
	struct blob xattrs[XATTRS];
	uint8_t children[NAMES];

	/* The filesystem chooses these, and must then keep them. */
	uint64_t ino; /* 0: not known yet, nor is the generation */
	uint32_t generation;
	bool times_known;
	struct timespec times[3];

	bool held;     /* the workload has a reference */
	bool linkable; /* made with no name, and given none since */
};

struct tree {
	struct node nodes[NODES];
};

/* Reads all that can be reached from the root. Dies if any of it cannot be read. */
struct tree *tree_observe(struct fs *fs);
/* Notes what the filesystem chose for the nodes that changed. */
void tree_learn(struct tree *tree, struct fs *fs);
/* NULL if the named parts of the two agree, or else the first difference. */
const char *tree_difference(const struct tree *expected, const struct tree *found);
/* Dies unless the files that are held, but have no name, are as the model says. */
void tree_verify_unnamed(const struct tree *tree, struct fs *fs);
unsigned tree_node_count(const struct tree *tree);
