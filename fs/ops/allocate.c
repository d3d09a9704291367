/* fallocate, as ext4 has it. */
#include <fcntl.h>

#include "fs/ops/attributes.h"
#include "fs/ops/data.h"
#include "fs/ops/reservations.h"
#include "fs/ops/resize.h"

static int punch(struct transaction *txn, struct node *node, uint64_t start, uint64_t end)
{
	uint64_t size = node->inode.size;
	if (start >= size)
		return 0;
	txn->record.claim = CLAIM_TRUNCATION;
	transaction_hole(txn, node, start, end);
	uint64_t end_page = end > size ? howmany(size, PAGE_BYTES) : end / PAGE_BYTES;
	return transaction_release(txn, node, (struct pages){howmany(start, PAGE_BYTES), end_page});
}

static int reserve(struct transaction *txn, struct node *node, uint64_t start, uint64_t end,
		   bool zeroes)
{
	struct store *store = txn->fs->store;
	struct pages pages = {start / PAGE_BYTES, howmany(end, PAGE_BYTES)};
	/* Whatever takes a page's data would take its reservation too. */
	if (!zeroes && !(node->inode.flags & INODE_SPARSE))
		pages.start = MAX(pages.start, howmany(node->inode.size, PAGE_BYTES));
	uint64_t unallocated = 0;
	struct data_size zeroed = {0};
	int result = pages.start < pages.end
			     ? store_count_unallocated(store, node->ino, pages, &unallocated)
			     : 0;
	if (!result && zeroes && start < node->inode.size) {
		result = store_measure_data(store, node->ino, pages, &zeroed);
		transaction_hole(txn, node, start, end);
	}
	if (result || (!unallocated && !zeroed.pages))
		return result;
	uint64_t promised_bytes =
		MIN(INT64_MAX, unallocated * PAGE_BYTES + saturating_sub(zeroed.pages * PAGE_BYTES,
									 zeroed.stored_bytes));
	if (promised_bytes)
		txn->record.claim = unallocated ? CLAIM_GROWTH : CLAIM_OVERWRITE;
	return transaction_reserve(txn, node, pages, promised_bytes);
}

static int allocate_locked(struct fs *fs, struct node *node, const struct allocating *allocating)
{
	int mode = allocating->mode;
	uint64_t end = allocating->offset + allocating->length;
	struct transaction txn;
	transaction_begin(&txn, fs, CLAIM_NOTHING);
	txn.record.must_sync = allocating->must_sync;
	transaction_modified(&txn, node);
	transaction_drop_privileges(&txn, node, allocating->caller);
	int result = mode & FALLOC_FL_PUNCH_HOLE ? punch(&txn, node, allocating->offset, end)
						 : reserve(&txn, node, allocating->offset, end,
							   mode & FALLOC_FL_ZERO_RANGE);
	if (!result && !(mode & FALLOC_FL_KEEP_SIZE) && end > node->inode.size)
		result = transaction_resize(&txn, node, end);
	return transaction_end_releasing(&txn, node, result);
}

int fs_fallocate(struct fs *fs, uint64_t ino, const struct allocating *allocating)
{
	int mode = allocating->mode;
	int kind = mode & ~FALLOC_FL_KEEP_SIZE;
	if (kind && kind != FALLOC_FL_ZERO_RANGE &&
	    mode != (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE))
		return -EOPNOTSUPP;
	struct node *node;
	int result = allocating->length ? file_check_range(allocating->offset, allocating->length)
					: -EINVAL;
	if (!result)
		result = file_lock(fs, ino, LOCK_EXCLUSIVE, &node);
	if (result)
		return result;
	result = allocate_locked(fs, node, allocating);
	node_unlock(fs, node);
	return result;
}
