/* One operation's changes: a log record, and the inodes as they will be once it is committed. */
#pragma once

#include "fs/node.h"

struct edit {
	struct fs *fs;
	struct timespec now;
	struct image {
		struct node *node;
		struct inode inode;
	} images[5];
	unsigned image_count;
	struct transaction transaction;
};

enum growth { EDIT_FREES, EDIT_GROWS };

void edit_begin(struct edit *edit, struct fs *fs, enum growth growth);
/* The copy to change, of a node that the caller has locked exclusively. */
struct inode *edit_inode(struct edit *edit, struct node *node);
/* The same, with its ctime set, or its mtime too. */
struct inode *edit_changed(struct edit *edit, struct node *node);
struct inode *edit_modified(struct edit *edit, struct node *node);
/* Commits if `result` is 0; otherwise changes nothing and returns it. */
MUST_CHECK int edit_end(struct edit *edit, int result);

/* attributes.c. Under the node's lock, and with no view held. */
void node_attributes(struct fs *fs, const struct node *node, struct attributes *attributes);
/* What writing or truncating takes from a file: capabilities, and perhaps setuid and setgid. */
void edit_drop_privileges(struct edit *edit, struct node *node, struct caller *caller);

/* data.c */
void edit_resize(struct edit *edit, struct node *node, uint64_t size);
/* Writes a range again as it reads now, so that a good cached copy replaces a damaged frame. */
MUST_CHECK int file_refresh(struct fs *fs, uint64_t ino, uint64_t offset, size_t length);

/* xattr.c */
struct key xattr_key(const struct fs *fs, uint64_t ino, const char *name);
/* Brings the access ACL, if there is one, into line with a new mode. */
MUST_CHECK int edit_chmod_acl(struct edit *edit, struct node *node);
/* Gives a new inode its parent's default ACL, or else applies the umask. */
MUST_CHECK int edit_inherit_acl(struct edit *edit, const struct node *parent, struct node *child,
				uint32_t umask);
