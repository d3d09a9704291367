/* Requests on open files. A handle holds no state but whether it bypasses the page cache. */
#include <errno.h>

#include "fs/fuse/adapter.h"
#include "tiers/blocking.h"

enum { WRITEBACK_SECONDS = 60 /* by when the kernel has sent the pages that were dirty */ };

/*
 * A handle that cannot read gains nothing from the page cache and pays a copy for it, unless
 * others keep pages of the file there.
 */
static bool bypasses_cache(const struct server *server, int access, unsigned notes)
{
	if (server->options.kernel_cache)
		return server->coherent_direct_io && access == O_WRONLY && !(notes & NOTE_CACHED);
	return server->coherent_direct_io;
}

static void set_up_handle(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file)
{
	const struct server *server = server_of(request);
	int access = file->flags & O_ACCMODE;
	unsigned notes = fs_note(server->fs, ino, 0, access == O_RDONLY ? 0 : NOTE_MTIME_SET);
	file->direct_io = bypasses_cache(server, access, notes);
	file->fh = file->direct_io;
	file->keep_cache = server->options.kernel_cache;
	/* Close must send the pages that a mapping has dirtied; other handles have none. */
	file->noflush = access != O_RDWR;
	if (!file->direct_io && !(notes & NOTE_CACHED))
		fs_note(server->fs, ino, NOTE_CACHED, 0);
	/* Reads that the page cache serves never come here, so opening stands for them. */
	if (notes & NOTE_CACHED && access != O_WRONLY && !(file->flags & O_NOATIME) &&
	    fs_accessed(server->fs, ino))
		expire_attributes(request, ino);
}

static void on_open(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file)
{
	set_up_handle(request, ino, file);
	fuse_reply_open(request, file);
}

static void on_create(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
		      struct fuse_file_info *file)
{
	struct creation creation = creation_of(request, S_IFREG | mode);
	struct attributes created;
	int result = fs_create(fs_of(request), parent, current_request.is_tmpfile ? NULL : name,
			       &creation, &created);
	if (result) {
		reply_result(request, result);
		return;
	}
	struct fuse_entry_param entry = entry_of(&created);
	set_up_handle(request, entry.ino, file);
	fuse_reply_create(request, &entry, file);
}

static void on_read(fuse_req_t request, fuse_ino_t ino, size_t size, off_t offset,
		    struct fuse_file_info *file)
{
	struct fs *fs = fs_of(request);
	/* With no lock owner it fills the page cache, as for a mapping of a direct handle. */
	if (!file->lock_owner)
		fs_note(fs, ino, NOTE_CACHED | NOTE_FILLED, 0);
	struct reply reply;
	reply.buffer = current_request.room;
	reply.in_place = true;
	int result = size > REQUEST_DATA_BYTES ? -EINVAL
					       : fs_read(fs, ino, (uint64_t)offset, size, &reply);
	if (result) {
		reply_result(request, result);
		return;
	}
	/* The kernel expires atime itself after a read that went through its cache. */
	if (!(file->flags & O_NOATIME) && fs_accessed(fs, ino) && file->lock_owner)
		expire_attributes(request, ino);
	fuse_reply_iov(request, reply.parts, reply.part_count);
	fs_read_done(fs, &reply);
}

/* Pages that a mapping dirtied before utimes may arrive after it, and must not undo it. */
static bool may_precede_utimes(struct fs *fs, fuse_ino_t ino)
{
	struct attributes now;
	return fs_note(fs, ino, 0, 0) & NOTE_MTIME_SET && fs_getattr(fs, ino, &now) == 0 &&
	       time(NULL) - now.stat.st_ctim.tv_sec < WRITEBACK_SECONDS;
}

/*
 * The kernel drops cached pages before a direct write, and a reader may refill them. Not every
 * kernel drops them again afterwards, least of all for an asynchronous write.
 */
static void drop_cached_range(const struct server *server, fuse_ino_t ino, off_t offset,
			      size_t size, const struct fuse_file_info *file)
{
	unsigned risky = file->fh ? NOTE_CACHED : file->flags & O_DIRECT ? NOTE_FILLED : 0;
	if (!risky || !(fs_note(server->fs, ino, 0, 0) & risky))
		return;
	blocking_ahead();
	fuse_lowlevel_notify_inval_inode(server->session, ino, offset, (off_t)size);
}

static void reply_written(fuse_req_t request, fuse_ino_t ino, const struct unprivileged *caller,
			  ssize_t length)
{
	if (caller->dropped)
		expire_attributes(request, ino);
	if (length < 0)
		reply_result(request, (int)length);
	else
		fuse_reply_write(request, (size_t)length);
}

static void on_write(fuse_req_t request, fuse_ino_t ino, const char *bytes, size_t size,
		     off_t offset, struct fuse_file_info *file)
{
	struct fs *fs = fs_of(request);
	struct unprivileged caller;
	struct writing writing = {
		.offset = (uint64_t)offset,
		.bytes = bytes,
		.length = size,
		.keep_times = file->writepage && may_precede_utimes(fs, ino),
		.caller = caller_of(request, !current_request.drops_set_ids, &caller)};
	int result = fs_write(fs, ino, &writing);
	if (!result && !file->writepage) {
		drop_cached_range(server_of(request), ino, offset, size, file);
		/* Past its cache, the kernel follows a synchronous write with no fsync. */
		if (file->fh && file->flags & O_DSYNC)
			result = fs_sync(fs);
	}
	reply_written(request, ino, &caller, result ? result : (ssize_t)size);
}

/* After ENOSYS the kernel still sends dirty pages, and then reports success by itself. */
static void on_fsync(fuse_req_t request, UNUSED fuse_ino_t ino, UNUSED int data_only,
		     UNUSED struct fuse_file_info *file)
{
	const struct server *server = server_of(request);
	if (fs_is_synchronous(server->fs))
		fuse_reply_err(request, ENOSYS);
	else if (!server->syncer || !workers_have_company(server->workers) ||
		 !syncer_take(server->syncer, request))
		reply_result(request, fs_sync(server->fs));
}

static void on_fallocate(fuse_req_t request, fuse_ino_t ino, int mode, off_t offset, off_t length,
			 UNUSED struct fuse_file_info *file)
{
	struct unprivileged caller;
	int result = fs_fallocate(fs_of(request), ino, mode, (uint64_t)offset, (uint64_t)length,
				  caller_of(request, fuse_req_ctx(request)->uid == 0, &caller));
	if (caller.dropped)
		expire_attributes(request, ino);
	reply_result(request, result);
}

static void on_lseek(fuse_req_t request, fuse_ino_t ino, off_t offset, int whence,
		     UNUSED struct fuse_file_info *file)
{
	uint64_t found;
	int result = fs_seek(fs_of(request), ino, (uint64_t)offset, whence, &found);
	if (result)
		reply_result(request, result);
	else
		fuse_reply_lseek(request, (off_t)found);
}

static void on_copy_file_range(fuse_req_t request, fuse_ino_t from, off_t from_offset,
			       UNUSED struct fuse_file_info *from_file, fuse_ino_t to,
			       off_t to_offset, UNUSED struct fuse_file_info *to_file,
			       size_t length, UNUSED int flags)
{
	struct unprivileged caller;
	struct copying copying = {
		.from_ino = from,
		.from_offset = (uint64_t)from_offset,
		.to_ino = to,
		.to_offset = (uint64_t)to_offset,
		.length = MIN(length, align_down(INT32_MAX, PAGE_BYTES)),
		.caller = caller_of(request, fuse_req_ctx(request)->uid == 0, &caller)};
	ssize_t copied = fs_copy_range(fs_of(request), &copying);
	if (copied > 0 && fs_accessed(fs_of(request), from))
		expire_attributes(request, from);
	reply_written(request, to, &caller, copied);
}

void file_handlers(struct fuse_lowlevel_ops *handlers)
{
	handlers->open = on_open;
	handlers->create = on_create;
	handlers->read = on_read;
	handlers->write = on_write;
	handlers->fsync = on_fsync;
	handlers->fsyncdir = on_fsync;
	handlers->fallocate = on_fallocate;
	handlers->lseek = on_lseek;
	handlers->copy_file_range = on_copy_file_range;
}
