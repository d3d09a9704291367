#include "fs/ops/data.h"

#include <stdlib.h>

#include "fs/ops/attributes.h"
#include "fs/ops/resize.h"

#define STREAM_SLACK (8 * MIB) /* readahead arrives a little out of order */

int file_lock(struct fs *fs, uint64_t ino, enum lock_mode mode, struct node **node)
{
	int result = node_lock(fs, ino, mode, node);
	if (result || S_ISREG((*node)->inode.mode))
		return result;
	result = S_ISDIR((*node)->inode.mode) ? -EISDIR : -EINVAL;
	node_unlock(fs, *node);
	return result;
}

/* How far the sequential reads that led here have come. */
static uint64_t extend_run(struct node *node, uint64_t offset, size_t length)
{
	uint64_t start = atomic_load_explicit(&node->run_start, memory_order_relaxed);
	uint64_t end = atomic_load_explicit(&node->run_end, memory_order_relaxed);
	uint64_t slack = length >= CHUNK_BYTES ? STREAM_SLACK : 0;
	if (offset < start || offset + slack < end || offset > end + slack)
		start = end = offset;
	atomic_store_explicit(&node->run_start, start, memory_order_relaxed);
	atomic_store_explicit(&node->run_end, MAX(end, offset + length), memory_order_relaxed);
	return offset - start;
}

static int read_locked(struct fs *fs, const struct node *node, struct store_reading reading,
		       struct reply *reply)
{
	if (node->inode.flags & INODE_LOST)
		return -EIO;
	reading.ino = node->ino;
	reading.file_bytes = node->inode.size;
	reading.offset = MIN(reading.offset, reading.file_bytes);
	reading.length = MIN(reading.length, reading.file_bytes - reading.offset);
	return store_read(fs->store, &reading, reply);
}

int fs_read(struct fs *fs, uint64_t ino, uint64_t offset, size_t length, struct reply *reply)
{
	struct node *node;
	int result = length > INT32_MAX ? -EINVAL : file_lock(fs, ino, LOCK_SHARED, &node);
	if (result)
		return result;
	struct store_reading reading = {
		.offset = offset, .length = length, .run = extend_run(node, offset, length)};
	result = read_locked(fs, node, reading, reply);
	node_unlock(fs, node);
	if (!result && reply->length)
		trace_note(store_trace(fs->store), false, ino, offset, reply->length);
	return result;
}

ssize_t fs_read_into(struct fs *fs, uint64_t ino, uint64_t offset, void *buffer, size_t length)
{
	struct reply reply = {.buffer = buffer};
	int result = fs_read(fs, ino, offset, length, &reply);
	return result ? result : (ssize_t)reply.length;
}

size_t fs_max_write(const struct fs *fs)
{
	return align_down(store_max_write(fs->store), PAGE_BYTES);
}

static int write_locked(struct fs *fs, struct node *node, const struct writing *writing)
{
	bool is_mapped = writing->kind == WRITE_BACK || writing->kind == WRITE_BACK_LATE;
	struct transaction txn;
	transaction_begin(&txn, fs, is_mapped ? CLAIM_WRITEBACK : CLAIM_GROWTH);
	struct inode *inode = transaction_inode(&txn, node);
	if (writing->kind == WRITE_CALL)
		transaction_drop_privileges(&txn, node, writing->caller);
	if (writing->kind == WRITE_CALL || writing->kind == WRITE_BACK)
		inode->mtime = txn.now;
	if (writing->kind != WRITE_AGAIN)
		inode->ctime = txn.now;
	/* Even within one page: a truncation could leave only the gap. */
	inode_note_gap(inode, writing->offset);
	inode->size = MAX(inode->size, writing->offset + writing->length);
	record_write(&txn.record, node->ino, writing->offset, writing->bytes, writing->length);
	return transaction_end(&txn, 0);
}

int file_check_range(uint64_t offset, uint64_t length)
{
	return offset > FS_MAX_FILE_BYTES || length > FS_MAX_FILE_BYTES - offset ? -EFBIG : 0;
}

void fs_await_room(struct fs *fs, size_t length)
{
	store_await_room(fs->store, length);
}

static int place_write(const struct inode *inode, struct writing *writing)
{
	if (writing->appends)
		writing->offset = inode->size;
	if (writing->written)
		*writing->written = (struct written){writing->offset, inode->size};
	if (writing->keeps_privileges && inode_is_privileged(inode))
		return -EPERM;
	int result = file_check_range(writing->offset, writing->length);
	if (!result && writing->keeps_size && writing->offset + writing->length > inode->size)
		return -ESPIPE;
	return result;
}

int fs_write(struct fs *fs, uint64_t ino, const struct writing *writing)
{
	if (writing->length > fs_max_write(fs))
		return -EINVAL;
	if (!writing->has_waited)
		fs_await_room(fs, writing->length);
	struct node *node;
	int result = file_lock(fs, ino, LOCK_EXCLUSIVE, &node);
	if (result)
		return result;
	struct writing placed = *writing;
	result = place_write(&node->inode, &placed);
	if (!result && placed.length)
		result = write_locked(fs, node, &placed);
	node_unlock(fs, node);
	if (!result && placed.length)
		trace_note(store_trace(fs->store), true, ino, placed.offset, placed.length);
	return result;
}

int file_refresh(struct fs *fs, uint64_t ino, uint64_t offset, size_t length)
{
	uint8_t bytes[FRAME_BYTES];
	struct reply reply = {.buffer = bytes};
	struct node *node;
	assert(length <= sizeof bytes);
	int result = file_lock(fs, ino, LOCK_EXCLUSIVE, &node);
	if (result)
		return result;
	result = read_locked(
		fs, node,
		(struct store_reading){.offset = offset, .length = length, .is_unseen = true},
		&reply);
	if (!result && reply.length)
		result = write_locked(fs, node,
				      &(struct writing){.offset = offset,
							.bytes = bytes,
							.length = reply.length,
							.kind = WRITE_AGAIN});
	node_unlock(fs, node);
	return result;
}

int fs_size(struct fs *fs, uint64_t ino, uint64_t *size)
{
	struct node *node;
	int result = file_lock(fs, ino, LOCK_SHARED, &node);
	if (result)
		return result;
	*size = node->inode.size;
	node_unlock(fs, node);
	return 0;
}
