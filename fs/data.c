/* Reading and writing regular files. */
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "fs/edit.h"
#include "tiers/store/read.h"
#include "tiers/store/spans.h"

#define END_OF_OFFSETS (FS_MAX_FILE_BYTES + 1)
#define STREAM_BYTES (2 * MIB)
#define LONG_STREAM_BYTES (32 * MIB)
#define STREAM_SLACK (8 * MIB) /* readahead arrives a little out of order */

static int lock_file(struct fs *fs, uint64_t ino, enum lock_mode mode, struct node **node)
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

static unsigned stream_flags(const struct fs *fs, const struct node *node, uint64_t run)
{
	uint64_t room = cache_bytes(fs->store->cache);
	/* A stream that has come this far through such a file is unlikely to stop while it fits. */
	bool will_flood = run > LONG_STREAM_BYTES && node->inode.size / 4 > room;
	return (run >= STREAM_BYTES ? CACHE_STREAM : 0) |
	       (run > room || will_flood ? CACHE_FLOOD : 0);
}

static int read_locked(struct fs *fs, const struct node *node, uint64_t offset, size_t length,
		       unsigned flags, struct reply *reply)
{
	uint64_t size = node->inode.size;
	offset = MIN(offset, size);
	struct view *view = view_acquire(fs->store);
	int result = view_read(view, node->ino, offset, MIN(length, size - offset), flags, reply);
	view_release(view);
	return result;
}

int fs_read(struct fs *fs, uint64_t ino, uint64_t offset, size_t length, struct reply *reply)
{
	struct node *node;
	int result = length > INT32_MAX ? -EINVAL : lock_file(fs, ino, LOCK_SHARED, &node);
	if (result)
		return result;
	unsigned flags = stream_flags(fs, node, extend_run(node, offset, length));
	result = read_locked(fs, node, offset, length, flags, reply);
	node_unlock(fs, node);
	if (!result && reply->length)
		trace_note(fs->store->trace, false, ino, offset, reply->length);
	return result;
}

void fs_read_done(struct fs *fs, struct reply *reply)
{
	store_read_done(fs->store, reply);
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

/* Moving the end to `end` with no data leaves a hole if a whole page lies between. */
static void note_gap(struct inode *inode, uint64_t end)
{
	if (end > align_up(inode->size, PAGE_BYTES))
		inode->flags |= INODE_SPARSE;
}

static int write_locked(struct fs *fs, struct node *node, const struct writing *writing)
{
	struct edit edit;
	edit_begin(&edit, fs, EDIT_GROWS);
	struct inode *inode = edit_inode(&edit, node);
	if (writing->kind == WRITE_CALL)
		edit_drop_privileges(&edit, node, writing->caller);
	if (writing->kind == WRITE_CALL || writing->kind == WRITE_BACK)
		inode->mtime = edit.now;
	if (writing->kind != WRITE_AGAIN)
		inode->ctime = edit.now;
	note_gap(inode, align_down(writing->offset, PAGE_BYTES));
	inode->size = MAX(inode->size, writing->offset + writing->length);
	transaction_write(&edit.transaction, node->ino, writing->offset, writing->bytes,
			  writing->length);
	return edit_end(&edit, 0);
}

static int check_range(uint64_t offset, uint64_t length)
{
	return offset > FS_MAX_FILE_BYTES || length > FS_MAX_FILE_BYTES - offset ? -EFBIG : 0;
}

int fs_write(struct fs *fs, uint64_t ino, const struct writing *writing)
{
	struct node *node;
	int result = writing->length > fs_max_write(fs)
			     ? -EINVAL
			     : check_range(writing->offset, writing->length);
	if (result)
		return result;
	store_await_room(fs->store, writing->length);
	result = lock_file(fs, ino, LOCK_EXCLUSIVE, &node);
	if (result)
		return result;
	result = writing->length ? write_locked(fs, node, writing) : 0;
	node_unlock(fs, node);
	if (!result && writing->length)
		trace_note(fs->store->trace, true, ino, writing->offset, writing->length);
	return result;
}

int file_refresh(struct fs *fs, uint64_t ino, uint64_t offset, size_t length)
{
	uint8_t bytes[FRAME_BYTES];
	struct reply reply = {.buffer = bytes};
	struct node *node;
	assert(length <= sizeof bytes);
	int result = lock_file(fs, ino, LOCK_EXCLUSIVE, &node);
	if (result)
		return result;
	result = read_locked(fs, node, offset, length, CACHE_PEEK, &reply);
	if (!result && reply.length)
		result = write_locked(fs, node,
				      &(struct writing){.offset = offset,
							.bytes = bytes,
							.length = reply.length,
							.kind = WRITE_AGAIN});
	node_unlock(fs, node);
	return result;
}

/* No data is kept beyond the end, so growing again shows zeros. */
void edit_resize(struct edit *edit, struct node *node, uint64_t size)
{
	struct inode *inode = edit_inode(edit, node);
	if (size < inode->size)
		transaction_hole(&edit->transaction, node->ino, size, END_OF_OFFSETS);
	note_gap(inode, size);
	if (size == 0)
		inode->flags &= ~(uint32_t)INODE_SPARSE;
	inode->size = size;
}

/* Nothing can be set aside where every write goes to a new place; it can only be there now. */
static int check_room(struct fs *fs, const struct node *node, uint64_t offset, uint64_t length)
{
	struct attributes attributes;
	node_attributes(fs, node, &attributes);
	uint64_t held = (uint64_t)attributes.stat.st_blocks * 512;
	uint64_t wanted = MIN(length, offset + length - MIN(held, offset + length));
	return wanted && !fs->store->options.read_only ? space_admit(fs->store, wanted) : 0;
}

static int allocate_locked(struct fs *fs, struct node *node, const struct allocating *allocating)
{
	int mode = allocating->mode;
	uint64_t offset = allocating->offset;
	uint64_t length = allocating->length;
	int result = mode & FALLOC_FL_PUNCH_HOLE ? 0 : check_room(fs, node, offset, length);
	if (result)
		return result;
	struct edit edit;
	edit_begin(&edit, fs, EDIT_FREES);
	edit.transaction.must_sync = allocating->must_sync;
	struct inode *inode = edit_modified(&edit, node);
	edit_drop_privileges(&edit, node, allocating->caller);
	uint64_t end = offset + length;
	if (mode & (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_ZERO_RANGE) && offset < inode->size) {
		transaction_hole(&edit.transaction, node->ino, offset, end);
		inode->flags |= INODE_SPARSE;
	}
	if (!(mode & FALLOC_FL_KEEP_SIZE) && end > inode->size)
		edit_resize(&edit, node, end);
	return edit_end(&edit, 0);
}

int fs_fallocate(struct fs *fs, uint64_t ino, const struct allocating *allocating)
{
	int mode = allocating->mode;
	int kind = mode & ~FALLOC_FL_KEEP_SIZE;
	if (kind && kind != FALLOC_FL_ZERO_RANGE &&
	    mode != (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE))
		return -EOPNOTSUPP;
	struct node *node;
	int result =
		allocating->length ? check_range(allocating->offset, allocating->length) : -EINVAL;
	if (!result)
		result = lock_file(fs, ino, LOCK_EXCLUSIVE, &node);
	if (result)
		return result;
	result = allocate_locked(fs, node, allocating);
	node_unlock(fs, node);
	return result;
}

int fs_size(struct fs *fs, uint64_t ino, uint64_t *size)
{
	struct node *node;
	int result = lock_file(fs, ino, LOCK_SHARED, &node);
	if (result)
		return result;
	*size = node->inode.size;
	node_unlock(fs, node);
	return 0;
}

int fs_seek(struct fs *fs, uint64_t ino, uint64_t offset, int whence, uint64_t *found)
{
	struct node *node;
	bool wants_data = whence == SEEK_DATA;
	int result = wants_data || whence == SEEK_HOLE ? lock_file(fs, ino, LOCK_SHARED, &node)
						       : -EINVAL;
	if (result)
		return result;
	uint64_t size = node->inode.size;
	*found = wants_data ? offset : size;
	if (offset < size && node->inode.flags & INODE_SPARSE) {
		struct view *view = view_acquire(fs->store);
		result = view_seek(view, ino, offset, size, wants_data, found);
		view_release(view);
	}
	node_unlock(fs, node);
	return offset >= size || (!result && wants_data && *found >= size) ? -ENXIO : result;
}
