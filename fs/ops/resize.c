#include "fs/ops/resize.h"

#define END_OF_OFFSETS (FS_MAX_FILE_BYTES + 1)

void inode_note_gap(struct inode *inode, uint64_t end)
{
	if (end > align_up(inode->size, PAGE_BYTES))
		inode->flags |= INODE_SPARSE;
}

/* No data is kept beyond the end, so growing again shows zeros. */
void transaction_resize(struct transaction *txn, struct node *node, uint64_t size)
{
	struct inode *inode = transaction_inode(txn, node);
	if (size < inode->size)
		record_hole(&txn->record, node->ino, size, END_OF_OFFSETS);
	inode_note_gap(inode, size);
	if (size == 0)
		inode->flags &= ~(uint32_t)(INODE_SPARSE | INODE_LOST);
	inode->size = size;
}
