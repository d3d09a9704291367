/*
 * Requests on the contents of open files. copy_file_range is left to the kernel, which splices:
 * after a copy made here it would drop what mappings had stored beside the range, and not sync.
 */
#include <errno.h>
#include <unistd.h>

#include "fs/fuse/bypass.h"
#include "fs/fuse/credentials.h"
#include "fs/fuse/notify.h"
#include "fs/fuse/syncer.h"

static void on_read(fuse_req_t request, fuse_ino_t ino, size_t size, off_t offset,
		    struct fuse_file_info *file)
{
	struct fs *fs = fs_of(request);
	/* With no lock owner it fills the page cache. */
	struct file_state *cached = file->lock_owner ? NULL : file_state_get(fs, ino);
	if (cached)
		bypass_disarm(cached);
	struct reply reply = {.buffer = current_request.room};
	int result = size > REQUEST_DATA_BYTES ? -EINVAL
					       : fs_read(fs, ino, (uint64_t)offset, size, &reply);
	if (result) {
		reply_result(request, result);
		return;
	}
	struct range pages = {(uint64_t)offset, (uint64_t)offset + size};
	/* Readahead that a truncation overtook leaves zeroed pages past the end, which outlive it.
	 */
	bool has_holes = reply.has_holes || align_up(reply.length, (uint64_t)getpagesize()) < size;
	if (cached && has_holes && file_note_cached_holes(cached, pages))
		expire_attributes(request, ino);
	if (!(file->flags & O_NOATIME))
		record_access(adapter_of(request), ino);
	fuse_reply_buf(request, (const char *)reply.buffer, reply.length);
}

static int write_back(fuse_req_t request, fuse_ino_t ino, struct writing *writing)
{
	struct adapter *adapter = adapter_of(request);
	adapter->writebacks++;
	struct file_state *file = file_state_get(adapter->fs, ino);
	bypass_disarm(file);
	writing->kind = file_may_predate_utimes(file) ? WRITE_BACK_LATE : WRITE_BACK;
	int result = fs_write(adapter->fs, ino, writing);
	if (result)
		file_note_failed_writeback(file);
	expire_attributes(request, ino);
	adapter->writeback_ns = monotonic_ns();
	adapter->writebacks--;
	return result;
}

/* The kernel cuts a call where a request is full, and after a page that it starts inside. */
static bool may_be_cut(const struct fs *fs, const struct writing *writing)
{
	return writing->length >= MIN(64 * KIB, fs_max_write(fs) / 2) ||
	       (writing->offset % PAGE_BYTES &&
		(writing->offset + writing->length) % PAGE_BYTES == 0);
}

static int write_for_caller(fuse_req_t request, fuse_ino_t ino, const struct fuse_file_info *opened,
			    struct writing writing)
{
	struct adapter *adapter = adapter_of(request);
	struct fs *fs = adapter->fs;
	struct file_state *file = file_state_get(fs, ino);
	struct handle_entry *entry = handle_table_find(&adapter->handles, opened->fh);
	if (!entry)
		return -EBADF;
	writing.appends =
		bypass_begin_kernel_write(file, entry, opened->flags & O_APPEND, writing.offset);
	/* Where fsync is not sent, the next write has to carry the news. */
	bool tells_losses = fs_is_synchronous(fs);
	if (tells_losses && file_take_loss_at(file, opened->fh, writing.offset))
		return -EIO;
	struct caller caller = vouched_caller_of(request);
	writing.caller = &caller;
	int result = fs_write(fs, ino, &writing);
	if (writing.appends && !result)
		bypass_end_kernel_write(file, writing.written->offset != writing.offset);
	if (tells_losses && !result)
		file_note_written(file, writing.offset + writing.length, may_be_cut(fs, &writing));
	if (caller.dropped)
		expire_attributes(request, ino);
	return result;
}

/* The kernel has these bytes at the wrong place. It keeps a partial page locked until the reply. */
static void reply_moved(fuse_req_t request, fuse_ino_t ino, struct range asked)
{
	struct adapter *adapter = adapter_of(request);
	uint64_t page = (uint64_t)getpagesize();
	struct range whole = {align_up(asked.start, page), align_down(asked.end, page)};
	if (adapter->is_resuming) {
		array_add(&adapter->unrepaired, (struct repair_order){ino, asked});
		fs_pin(adapter->fs, ino);
		fuse_reply_write(request, asked.end - asked.start);
		return;
	}
	if (whole.start < whole.end)
		notify_drop_pages(adapter, ino, whole.start, whole.end - whole.start);
	expire_attributes(request, ino);
	fs_pin(adapter->fs, ino);
	fuse_reply_write(request, asked.end - asked.start);
	bypass_repair(file_bypass(file_state_get(adapter->fs, ino)), asked);
	fs_unpin(adapter->fs, ino);
}

/* The kernel follows each synchronous write with an fsync. */
static void on_write(fuse_req_t request, fuse_ino_t ino, const char *bytes, size_t size,
		     off_t offset, struct fuse_file_info *file)
{
	struct written written = {.offset = (uint64_t)offset};
	struct writing writing = {
		.offset = (uint64_t)offset, .bytes = bytes, .length = size, .written = &written};
	int result = 0;
	if (!current_request.done)
		result = file->writepage ? write_back(request, ino, &writing)
					 : write_for_caller(request, ino, file, writing);
	if (result)
		reply_result(request, result);
	else if (written.offset != writing.offset)
		reply_moved(request, ino, (struct range){writing.offset, writing.offset + size});
	else
		fuse_reply_write(request, size);
}

/* After ENOSYS the kernel still sends dirty pages, waits for them, and reports their errors. */
static void sync_for(struct waiting_fsync fsync)
{
	const struct adapter *adapter = adapter_of(fsync.request);
	if (fs_is_synchronous(adapter->fs))
		fuse_reply_err(fsync.request, fsync.file && file_take_loss(fsync.file, fsync.handle)
						      ? EIO
						      : ENOSYS);
	else if (!adapter->syncer || !current_request.has_company ||
		 !syncer_take(adapter->syncer, fsync))
		reply_synced(fsync.request, fsync.file, fsync.handle, fs_sync(adapter->fs));
}

static void on_fsync(fuse_req_t request, fuse_ino_t ino, UNUSED int data_only,
		     struct fuse_file_info *file)
{
	sync_for((struct waiting_fsync){request, file_state_get(fs_of(request), ino), file->fh});
}

static void on_fsyncdir(fuse_req_t request, UNUSED fuse_ino_t ino, UNUSED int data_only,
			UNUSED struct fuse_file_info *file)
{
	sync_for((struct waiting_fsync){.request = request});
}

static void on_fallocate(fuse_req_t request, fuse_ino_t ino, int mode, off_t offset, off_t length,
			 struct fuse_file_info *file)
{
	struct fs *fs = fs_of(request);
	struct caller caller = caller_of(request);
	struct allocating allocating = {.mode = mode,
					.offset = (uint64_t)offset,
					.length = (uint64_t)length,
					.must_sync = file->fh & HANDLE_SYNCS,
					.caller = &caller};
	int result = fs_fallocate(fs, ino, &allocating);
	if (!result && mode & (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_ZERO_RANGE))
		file_note_punched(
			file_state_get(fs, ino),
			(struct range){allocating.offset, allocating.offset + allocating.length});
	if (!result)
		expire_attributes(request, ino);
	reply_result(request, result);
}

static int seek_data(struct fs *fs, fuse_ino_t ino, uint64_t offset, uint64_t size, uint64_t *found)
{
	int result = fs_seek(fs, ino, offset, SEEK_DATA, found);
	if (result && result != -ENXIO)
		return result;
	if (result)
		*found = size;
	struct range hidden;
	if (file_next_hidden(file_state_get(fs, ino), offset, &hidden))
		*found = MIN(*found, MAX(offset, hidden.start));
	return *found < size ? 0 : -ENXIO;
}

static int seek_hole(struct fs *fs, fuse_ino_t ino, uint64_t offset, uint64_t size, uint64_t *found)
{
	struct file_state *file = file_state_get(fs, ino);
	struct range hidden;
	int result = fs_seek(fs, ino, offset, SEEK_HOLE, found);
	while (!result && *found < size && file_next_hidden(file, *found, &hidden) &&
	       hidden.start <= *found) {
		*found = size;
		if (hidden.end < size)
			result = fs_seek(fs, ino, hidden.end, SEEK_HOLE, found);
	}
	return result;
}

/* Dirty pages are not sent first, so a hole that a mapping may have filled counts as data. */
static void on_lseek(fuse_req_t request, fuse_ino_t ino, off_t offset, int whence,
		     UNUSED struct fuse_file_info *file)
{
	struct fs *fs = fs_of(request);
	uint64_t size;
	uint64_t found;
	if (offset == WIRE_ARMING_OFFSET)
		bypass_arm(file_state_get(fs, ino));
	int result = whence == SEEK_DATA || whence == SEEK_HOLE ? fs_size(fs, ino, &size) : -EINVAL;
	if (!result)
		result = (whence == SEEK_DATA ? seek_data : seek_hole)(fs, ino, (uint64_t)offset,
								       size, &found);
	if (result)
		reply_result(request, result);
	else
		fuse_reply_lseek(request, (off_t)found);
}

void data_handlers(struct fuse_lowlevel_ops *handlers)
{
	handlers->read = on_read;
	handlers->write = on_write;
	handlers->fsync = on_fsync;
	handlers->fsyncdir = on_fsyncdir;
	handlers->fallocate = on_fallocate;
	handlers->lseek = on_lseek;
}
