#include "fs/ops/transaction.h"

void transaction_begin(struct transaction *txn, struct fs *fs, enum claim claim)
{
	txn->fs = fs;
	txn->image_count = 0;
	txn->unreleased = (struct pages){0};
	clock_gettime(CLOCK_REALTIME, &txn->now);
	record_init(&txn->record, claim);
}

struct inode *transaction_inode(struct transaction *txn, struct node *node)
{
	for (unsigned i = 0; i < txn->image_count; i++)
		if (txn->images[i].node == node)
			return &txn->images[i].inode;
	assert(txn->image_count < COUNT_OF(txn->images));
	struct image *image = &txn->images[txn->image_count++];
	*image = (struct image){node, node->inode};
	return &image->inode;
}

struct inode *transaction_changed(struct transaction *txn, struct node *node)
{
	struct inode *inode = transaction_inode(txn, node);
	inode->ctime = txn->now;
	return inode;
}

struct inode *transaction_modified(struct transaction *txn, struct node *node)
{
	struct inode *inode = transaction_changed(txn, node);
	inode->mtime = txn->now;
	return inode;
}

static void put_image(struct record *record, const struct image *image)
{
	const struct node *node = image->node;
	uint8_t bytes[INODE_MAX_BYTES];
	struct inode logged = image->inode;
	logged.reserved = logged.filled = 0;
	record_put(record, inode_key(node->ino), bytes, inode_encode(&logged, bytes),
		   !node->loaded);

	bool was_orphan = node->loaded && node->inode.links == 0;
	if (image->inode.links == 0 && !was_orphan)
		record_put(record, store_key(KEY_ORPHAN, node->ino), NULL, 0, true);
	else if (image->inode.links != 0 && was_orphan)
		record_delete(record, store_key(KEY_ORPHAN, node->ino));
}

static bool must_sync(const struct transaction *txn)
{
	const struct options *options = store_options(txn->fs->store);
	bool must = options->sync;
	for (unsigned i = 0; i < txn->image_count && options->dirsync; i++)
		must |= S_ISDIR(txn->images[i].inode.mode);
	return must && !txn->record.optional;
}

static _Thread_local struct receipt *thread_receipt;

void fs_use_receipt(struct receipt *receipt)
{
	thread_receipt = receipt;
}

void fs_settle_receipt(const struct fs *fs, struct receipt *receipt)
{
	if (receipt->log_end > store_log_end(fs->store))
		receipt->log_end = 0;
}

static void fill_receipt(struct transaction *txn, struct receipt *receipt)
{
	receipt->offset = txn->record.payload_offset;
	receipt->made = 0;
	for (unsigned i = 0; i < COUNT_OF(receipt->changed); i++) {
		const struct node *node = i < txn->image_count ? txn->images[i].node : NULL;
		receipt->changed[i] = node ? node->ino : 0;
		if (node && !node->loaded)
			receipt->made = node->ino;
	}
	txn->record.end_note = &receipt->log_end;
}

static void install(struct fs *fs, const struct image *image)
{
	image->node->inode = image->inode;
	image->node->loaded = true;
	/* Whoever removes a name holds its inode. */
	if (image->inode.links == 0)
		fs_adopt(fs, image->node->ino);
}

int transaction_end(struct transaction *txn, int result)
{
	for (unsigned i = 0; i < txn->image_count && !result; i++)
		put_image(&txn->record, &txn->images[i]);
	txn->record.must_sync |= must_sync(txn);
	if (!result && thread_receipt && !thread_receipt->log_end && !txn->record.optional)
		fill_receipt(txn, thread_receipt);
	if (!result)
		result = store_commit(txn->fs->store, &txn->record);
	for (unsigned i = 0; i < txn->image_count && !result; i++)
		install(txn->fs, &txn->images[i]);
	record_free(&txn->record);
	return result;
}
