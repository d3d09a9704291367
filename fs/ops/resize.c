#include "fs/ops/resize.h"

#include "fs/ops/reservations.h"

#define END_OF_OFFSETS (FS_MAX_FILE_BYTES + 1)

void inode_note_gap(struct inode *inode, uint64_t end)
{
	if (end > align_up(inode->size, PAGE_BYTES))
		inode->flags |= INODE_SPARSE;
}

static void drop_data(struct transaction *txn, struct node *node, uint64_t start, uint64_t end)
{
	dense_runs_cut(&node->dense_runs, (struct range){start, end});
	record_hole(&txn->record, node->ino, start, end);
}

void transaction_hole(struct transaction *txn, struct node *node, uint64_t start, uint64_t end)
{
	drop_data(txn, node, start, end);
	transaction_inode(txn, node)->flags |= INODE_SPARSE;
}

/* No data is kept beyond the end, so growing again shows zeros. */
int transaction_resize(struct transaction *txn, struct node *node, uint64_t size)
{
	struct inode *inode = transaction_inode(txn, node);
	int result = 0;
	if (size < inode->size) {
		txn->record.claim = CLAIM_TRUNCATION;
		drop_data(txn, node, size, END_OF_OFFSETS);
	}
	/* As on ext4, the same size is enough to give up what is reserved beyond it. */
	if (size <= inode->size)
		result = transaction_release(
			txn, node, (struct pages){howmany(size, PAGE_BYTES), ALL_PAGES.end});
	inode_note_gap(inode, size);
	if (size == 0)
		inode->flags &= ~(uint32_t)(INODE_SPARSE | INODE_LOST);
	if (size == 0 && txn->unreleased.start == txn->unreleased.end)
		inode->flags &= ~(uint32_t)INODE_RESERVES;
	inode->size = size;
	return result;
}
