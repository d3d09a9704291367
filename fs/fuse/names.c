/* Requests about names and directories. */
#include <errno.h>
#include <string.h>

#include "fs/fuse/bypass.h"

static bool is_dot_or_dotdot(const char *name)
{
	return strcmp(name, ".") == 0 || strcmp(name, "..") == 0;
}

static void on_lookup(fuse_req_t request, fuse_ino_t parent, const char *name)
{
	struct attributes found;
	int result = fs_lookup(fs_of(request), parent, name, &found);
	/* Inode 0 lets the kernel remember that the name is not there. */
	if (result == -ENOENT && !is_dot_or_dotdot(name))
		reply_entry(request, 0, &(struct attributes){0});
	else
		reply_entry(request, result, &found);
}

static void on_forget(fuse_req_t request, fuse_ino_t ino, uint64_t references)
{
	fs_forget(fs_of(request), ino, references);
	fuse_reply_none(request);
}

static void on_forget_multi(fuse_req_t request, size_t count, struct fuse_forget_data *forgets)
{
	for (size_t i = 0; i < count; i++)
		fs_forget(fs_of(request), forgets[i].ino, forgets[i].nlookup);
	fuse_reply_none(request);
}

/* The kernel marks a changed directory's attributes stale, but lets a late reply undo that. */
static int note_change(fuse_req_t request, fuse_ino_t directory, int result)
{
	if (!result)
		expire_attributes(request, directory);
	return result;
}

static void make(fuse_req_t request, fuse_ino_t parent, const char *name,
		 const struct creation *creation)
{
	struct attributes created;
	int result = create_once(request, parent, name, creation, &created);
	reply_entry(request, note_change(request, parent, result), &created);
}

static void on_mknod(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
		     dev_t device)
{
	struct creation creation = creation_of(request, mode);
	creation.device = device;
	make(request, parent, name, &creation);
}

static void on_mkdir(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode)
{
	struct creation creation = creation_of(request, S_IFDIR | mode);
	make(request, parent, name, &creation);
}

static void on_symlink(fuse_req_t request, const char *target, fuse_ino_t parent, const char *name)
{
	struct creation creation = creation_of(request, S_IFLNK);
	creation.target = target;
	make(request, parent, name, &creation);
}

static void on_link(fuse_req_t request, fuse_ino_t ino, fuse_ino_t parent, const char *name)
{
	struct attributes linked;
	struct bypass *bypass = bypass_begin_resize(fs_of(request), ino);
	int result = current_request.done ? fs_hold(fs_of(request), ino, &linked)
					  : fs_link(fs_of(request), ino, parent, name, &linked);
	bypass_end_resize(bypass);
	if (note_change(request, parent, result)) {
		reply_result(request, result);
		return;
	}
	/* The kernel takes these attributes even if a later change has expired them. */
	linked.is_fleeting = true;
	reply_entry(request, 0, &linked);
}

static void on_unlink(fuse_req_t request, fuse_ino_t parent, const char *name)
{
	int result = current_request.done ? 0 : fs_unlink(fs_of(request), parent, name);
	reply_result(request, note_change(request, parent, result));
}

static void on_rmdir(fuse_req_t request, fuse_ino_t parent, const char *name)
{
	int result = current_request.done ? 0 : fs_rmdir(fs_of(request), parent, name);
	reply_result(request, note_change(request, parent, result));
}

static void on_rename(fuse_req_t request, fuse_ino_t from_parent, const char *from_name,
		      fuse_ino_t to_parent, const char *to_name, unsigned flags)
{
	uint64_t changed[] = {from_parent, to_parent == from_parent ? 0 : to_parent, 0, 0};
	struct renaming renaming = {.moved = &changed[2],
				    .from_parent = from_parent,
				    .to_parent = to_parent,
				    .from_name = from_name,
				    .to_name = to_name,
				    .flags = flags,
				    .uid = fuse_req_ctx(request)->uid,
				    .gid = fuse_req_ctx(request)->gid};
	int result = current_request.done ? 0 : fs_rename(fs_of(request), &renaming);
	for (size_t i = 0; i < COUNT_OF(changed) && !result; i++)
		if (changed[i])
			expire_attributes(request, changed[i]);
	reply_result(request, result);
}

/* Never cached: the kernel lets a listing under way fill that cache after a change. */
static void on_opendir(fuse_req_t request, UNUSED fuse_ino_t ino, struct fuse_file_info *file)
{
	file->cache_readdir = false;
	file->fh = file->flags & O_NOATIME;
	fuse_reply_open(request, file);
}

struct listing {
	fuse_req_t request;
	bool with_attributes;
	char *bytes;
	size_t used, capacity;
};

static size_t add_entry(const struct listing *listing, const char *name,
			const struct fuse_entry_param *entry, uint64_t next, size_t room)
{
	char *at = listing->bytes + listing->used;
	return listing->with_attributes ? fuse_add_direntry_plus(listing->request, at, room, name,
								 entry, (off_t)next)
					: fuse_add_direntry(listing->request, at, room, name,
							    &entry->attr, (off_t)next);
}

static bool list_entry(void *context, const struct entry *entry, uint64_t next)
{
	struct listing *listing = context;
	struct fuse_entry_param described = {
		.attr = {.st_ino = entry->ino, .st_mode = entry->type}};
	size_t length = add_entry(listing, entry->name, &described, next, 0);
	if (length > listing->capacity - listing->used)
		return false;
	/* The kernel takes a reference to each entry that has an inode, but for the two dots. */
	struct attributes attributes;
	if (listing->with_attributes && !is_dot_or_dotdot(entry->name) &&
	    fs_hold(fs_of(listing->request), entry->ino, &attributes) == 0)
		described = entry_of(listing->request, &attributes);
	listing->used += add_entry(listing, entry->name, &described, next, length);
	return true;
}

static void list(fuse_req_t request, fuse_ino_t ino, size_t size, off_t offset,
		 const struct fuse_file_info *file, bool with_attributes)
{
	struct listing listing = {.request = request,
				  .with_attributes = with_attributes,
				  .bytes = (char *)current_request.room,
				  .capacity = MIN(size, REQUEST_DATA_BYTES)};
	int result = fs_readdir(fs_of(request), ino, (uint64_t)offset, list_entry, &listing);
	if (offset == 0 && !result && !(file->fh & O_NOATIME))
		record_access(adapter_of(request), ino);
	if (result && !listing.used)
		reply_result(request, result);
	else
		fuse_reply_buf(request, listing.bytes, listing.used);
}

static void on_readdir(fuse_req_t request, fuse_ino_t ino, size_t size, off_t offset,
		       struct fuse_file_info *file)
{
	list(request, ino, size, offset, file, false);
}

static void on_readdirplus(fuse_req_t request, fuse_ino_t ino, size_t size, off_t offset,
			   struct fuse_file_info *file)
{
	list(request, ino, size, offset, file, true);
}

void name_handlers(struct fuse_lowlevel_ops *handlers)
{
	handlers->lookup = on_lookup;
	handlers->forget = on_forget;
	handlers->forget_multi = on_forget_multi;
	handlers->mknod = on_mknod;
	handlers->mkdir = on_mkdir;
	handlers->symlink = on_symlink;
	handlers->link = on_link;
	handlers->unlink = on_unlink;
	handlers->rmdir = on_rmdir;
	handlers->rename = on_rename;
	handlers->opendir = on_opendir;
	handlers->readdir = on_readdir;
	handlers->readdirplus = on_readdirplus;
}
