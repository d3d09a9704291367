#include "fs/edit.h"

void edit_begin(struct edit *edit, struct fs *fs, enum growth growth)
{
	edit->fs = fs;
	edit->image_count = 0;
	clock_gettime(CLOCK_REALTIME, &edit->now);
	transaction_begin(&edit->transaction, growth == EDIT_GROWS);
}

struct inode *edit_inode(struct edit *edit, struct node *node)
{
	for (unsigned i = 0; i < edit->image_count; i++)
		if (edit->images[i].node == node)
			return &edit->images[i].inode;
	assert(edit->image_count < COUNT_OF(edit->images));
	struct image *image = &edit->images[edit->image_count++];
	*image = (struct image){node, node->inode};
	return &image->inode;
}

struct inode *edit_changed(struct edit *edit, struct node *node)
{
	struct inode *inode = edit_inode(edit, node);
	inode->ctime = edit->now;
	return inode;
}

struct inode *edit_modified(struct edit *edit, struct node *node)
{
	struct inode *inode = edit_changed(edit, node);
	inode->mtime = edit->now;
	return inode;
}

static void put_image(struct transaction *transaction, const struct image *image)
{
	const struct node *node = image->node;
	uint8_t bytes[INODE_BYTES];
	inode_encode(&image->inode, bytes);
	transaction_put(transaction, inode_key(node->ino), bytes, sizeof bytes, !node->loaded);

	bool was_orphan = node->loaded && node->inode.links == 0;
	if (image->inode.links == 0 && !was_orphan)
		transaction_put(transaction, store_key(KEY_ORPHAN, node->ino), NULL, 0, true);
	else if (image->inode.links != 0 && was_orphan)
		transaction_delete(transaction, store_key(KEY_ORPHAN, node->ino));
}

static bool must_sync(const struct edit *edit)
{
	const struct options *options = &edit->fs->store->options;
	bool must = options->sync;
	for (unsigned i = 0; i < edit->image_count && options->dirsync; i++)
		must |= S_ISDIR(edit->images[i].inode.mode);
	return must && !edit->transaction.optional;
}

int edit_end(struct edit *edit, int result)
{
	for (unsigned i = 0; i < edit->image_count && !result; i++)
		put_image(&edit->transaction, &edit->images[i]);
	edit->transaction.must_sync |= must_sync(edit);
	if (!result)
		result = store_commit(edit->fs->store, &edit->transaction);
	for (unsigned i = 0; i < edit->image_count && !result; i++) {
		edit->images[i].node->inode = edit->images[i].inode;
		edit->images[i].node->loaded = true;
	}
	transaction_end(&edit->transaction);
	return result;
}
