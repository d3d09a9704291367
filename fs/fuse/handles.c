/* Opening and closing regular files. */
#include "fs/fuse/bypass.h"
#include "meta/util/blocking.h"

static unsigned handle_flags(int flags)
{
	int access = flags & O_ACCMODE;
	return (access == O_WRONLY || access == O_RDWR ? HANDLE_WRITES : 0) |
	       (access == O_RDONLY || access == O_RDWR ? HANDLE_READS : 0) |
	       (access == O_RDWR ? HANDLE_DIRTIES : 0) | (flags & O_DSYNC ? HANDLE_SYNCS : 0) |
	       (flags & O_NOATIME ? HANDLE_NOATIME : 0);
}

static void set_up_handle(fuse_req_t request, fuse_ino_t ino, uint64_t place,
			  struct fuse_file_info *file)
{
	struct adapter *adapter = adapter_of(request);
	fs_pin(adapter->fs, ino);
	struct file_state *state = file_state_get(adapter->fs, ino);
	struct opening opening = file_open(state, place | handle_flags(file->flags));
	handle_table_fill(&adapter->handles, opening.handle, ino, current_request.unique);
	if (opening.handle & HANDLE_WRITES)
		bypass_await_growth(state);
	file->fh = opening.handle;
	/* Otherwise opening drops pages under a write in progress, and they come back stale. */
	file->keep_cache = true;
	/* Close must send the pages that a mapping has dirtied; other handles have none. */
	file->noflush = !(opening.handle & HANDLE_DIRTIES);
	if (opening.hiding_changed)
		expire_attributes(request, ino);
	/* Reads that the page cache serves never come here, so opening stands for them. */
	if (opening.had_pages && (file->flags & O_ACCMODE) != O_WRONLY &&
	    !(file->flags & O_NOATIME))
		record_access(adapter_of(request), ino);
}

static void on_open(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file)
{
	uint64_t place;
	int result = handle_table_reserve(&adapter_of(request)->handles, &place);
	if (result) {
		reply_result(request, result);
		return;
	}
	set_up_handle(request, ino, place, file);
	fuse_reply_open(request, file);
}

static void on_create(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
		      struct fuse_file_info *file)
{
	struct adapter *adapter = adapter_of(request);
	struct creation creation = creation_of(request, S_IFREG | mode);
	struct attributes created;
	uint64_t place;
	int result = handle_table_reserve(&adapter->handles, &place);
	if (!result) {
		result = create_once(request, parent, current_request.is_tmpfile ? NULL : name,
				     &creation, &created);
		if (result)
			handle_table_free(&adapter->handles, place);
	}
	if (result) {
		reply_result(request, result);
		return;
	}
	struct fuse_entry_param entry = entry_of(request, &created);
	set_up_handle(request, entry.ino, place, file);
	file_note_untouched(file_state_get(adapter->fs, entry.ino));
	expire_attributes(request, parent);
	fuse_reply_create(request, &entry, file);
}

struct closing {
	struct fuse_session *session;
	fuse_ino_t ino;
};

/* Reads and writeback keep their handle until they are answered, so no page waits for either. */
static void drop_pages(void *context)
{
	const struct closing *closing = context;
	blocking_ahead();
	fuse_lowlevel_notify_inval_inode(closing->session, closing->ino, 0, 0);
}

static void on_release(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file)
{
	struct adapter *adapter = adapter_of(request);
	struct closing closing = {adapter->session, ino};
	/* The last daemon may have got this far. */
	const struct handle_entry *entry = handle_table_find(&adapter->handles, file->fh);
	if (entry && entry->ino == ino) {
		if (file_close(file_state_get(adapter->fs, ino), entry,
			       adapter->options.kernel_cache ? NULL : drop_pages, &closing))
			expire_attributes(request, ino);
		handle_table_free(&adapter->handles, file->fh);
		fs_unpin(adapter->fs, ino);
	}
	fuse_reply_err(request, 0);
}

void handle_handlers(struct fuse_lowlevel_ops *handlers)
{
	handlers->open = on_open;
	handlers->create = on_create;
	handlers->release = on_release;
}
