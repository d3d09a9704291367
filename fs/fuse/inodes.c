/* Requests about an inode's attributes. */
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "fs/fuse/bypass.h"
#include "fs/fuse/credentials.h"
#include "fs/fuse/system_call.h"

static void on_getattr(fuse_req_t request, fuse_ino_t ino, UNUSED struct fuse_file_info *file)
{
	struct attributes attributes;
	reply_attributes(request, fs_getattr(fs_of(request), ino, &attributes), &attributes);
}

static struct changing change_of(const struct stat *wanted, int fields)
{
	static const struct {
		int theirs;
		enum change_field ours;
	} names[] = {{FUSE_SET_ATTR_MODE, CHANGE_MODE},	  {FUSE_SET_ATTR_UID, CHANGE_UID},
		     {FUSE_SET_ATTR_GID, CHANGE_GID},	  {FUSE_SET_ATTR_SIZE, CHANGE_SIZE},
		     {FUSE_SET_ATTR_ATIME, CHANGE_ATIME}, {FUSE_SET_ATTR_MTIME, CHANGE_MTIME}};
	struct changing change = {.mode = wanted->st_mode,
				  .uid = wanted->st_uid,
				  .gid = wanted->st_gid,
				  .size = (uint64_t)wanted->st_size,
				  .atime = wanted->st_atim,
				  .mtime = wanted->st_mtim};
	for (size_t i = 0; i < COUNT_OF(names); i++)
		change.fields |= fields & names[i].theirs ? names[i].ours : 0;
	if (fields & FUSE_SET_ATTR_ATIME_NOW)
		change.atime.tv_nsec = UTIME_NOW;
	if (fields & FUSE_SET_ATTR_MTIME_NOW)
		change.mtime.tv_nsec = UTIME_NOW;
	return change;
}

static bool chown_would_drop(fuse_req_t request, const struct stat *status)
{
	struct caller caller = caller_of(request);
	return fs_without_set_ids(status->st_mode, status->st_uid, status->st_gid, &caller) !=
	       status->st_mode;
}

/*
 * Decides whether a request that may be part of a chown drops privileges. ext4 refuses a chown that
 * would change the mode of someone else's file; under FUSE the kernel leaves that unchecked.
 */
static int judge_chown(fuse_req_t request, fuse_ino_t ino, bool changes_owner, bool *drops)
{
	struct attributes now;
	int result = fs_getattr(fs_of(request), ino, &now);
	*drops = changes_owner;
	if (result || !now.is_privileged)
		return result;
	enum system_call call = system_call_of(fuse_req_ctx(request)->pid);
	bool is_owner = request_acts_as_owner(request, now.stat.st_uid);
	if (call == CALL_CHOWN && !is_owner && chown_would_drop(request, &now.stat))
		return -EPERM;
	/* If in doubt it drops them, unless that would let a stranger do so. */
	*drops = call == CALL_CHOWN || (call == CALL_UNKNOWN && (changes_owner || is_owner));
	return 0;
}

static void note_change(struct file_state *file, const struct changing *change)
{
	uint64_t page = (uint64_t)getpagesize();
	if (change->fields & CHANGE_SIZE)
		file_note_punched(file, (struct range){change->size, align_down(UINT64_MAX, page)});
	if (change->fields & CHANGE_MTIME && change->mtime.tv_nsec != UTIME_NOW)
		file_note_utimes(file);
}

static void on_setattr(fuse_req_t request, fuse_ino_t ino, struct stat *wanted, int fields,
		       UNUSED struct fuse_file_info *file)
{
	struct changing change = change_of(wanted, fields);
	/* An empty request is chown(-1, -1), or comes before a write, which sees to privileges. */
	bool changes_owner = change.fields & (CHANGE_UID | CHANGE_GID);
	bool drops = false;
	int result = changes_owner || !change.fields
			     ? judge_chown(request, ino, changes_owner, &drops)
			     : 0;
	change.fields |= drops ? CHANGE_PRIVILEGES : 0;
	struct caller caller =
		change.fields & CHANGE_SIZE ? vouched_caller_of(request) : caller_of(request);
	struct attributes attributes;
	struct bypass *bypass = bypass_begin_resize(fs_of(request), ino);
	if (!result)
		result = fs_setattr(fs_of(request), ino, &change, &caller, &attributes);
	bypass_end_resize(bypass);
	/* The kernel takes these attributes even if a client's write has expired them. */
	attributes.is_fleeting = bypass != NULL;
	if (!result && attributes.attachment)
		note_change(file_state_from(attributes.attachment), &change);
	reply_attributes(request, result, &attributes);
}

static void on_readlink(fuse_req_t request, fuse_ino_t ino)
{
	char target[FS_MAX_SYMLINK_BYTES + 1];
	int result = fs_readlink(fs_of(request), ino, target);
	if (result) {
		reply_result(request, result);
		return;
	}
	record_access(adapter_of(request), ino);
	fuse_reply_readlink(request, target);
}

static void on_statfs(fuse_req_t request, UNUSED fuse_ino_t ino)
{
	struct statvfs space;
	fs_statfs(fs_of(request), &space);
	fuse_reply_statfs(request, &space);
}

static void reply_sized(fuse_req_t request, ssize_t length, size_t capacity)
{
	if (length < 0)
		reply_result(request, (int)length);
	else if (capacity)
		fuse_reply_buf(request, (const char *)current_request.room, (size_t)length);
	else
		fuse_reply_xattr(request, (size_t)length);
}

static void on_getxattr(fuse_req_t request, fuse_ino_t ino, const char *name, size_t size)
{
	size = MIN(size, REQUEST_DATA_BYTES);
	reply_sized(request, fs_getxattr(fs_of(request), ino, name, current_request.room, size),
		    size);
}

static void on_listxattr(fuse_req_t request, fuse_ino_t ino, size_t size)
{
	size = MIN(size, REQUEST_DATA_BYTES);
	struct caller caller = caller_of(request);
	reply_sized(request,
		    fs_listxattr(fs_of(request), ino, &caller, (char *)current_request.room, size),
		    size);
}

static void on_setxattr(fuse_req_t request, fuse_ino_t ino, const char *name, const char *value,
			size_t length, int flags)
{
	struct xattr xattr = {.value = (const uint8_t *)value, .length = length};
	struct caller caller = caller_of(request);
	int result = memccpy(xattr.name, name, 0, sizeof xattr.name) ? 0 : -ERANGE;
	if (!result && !current_request.done)
		result = fs_setxattr(fs_of(request), ino, &xattr, flags, &caller);
	if (!result)
		expire_attributes(request, ino);
	reply_result(request, result);
}

static void on_removexattr(fuse_req_t request, fuse_ino_t ino, const char *name)
{
	/* A chown begins with this, so it must be refused here if at all. */
	bool drops;
	int result = strcmp(name, XATTR_CAPABILITIES) == 0
			     ? judge_chown(request, ino, false, &drops)
			     : 0;
	if (!result && !current_request.done)
		result = fs_removexattr(fs_of(request), ino, name);
	if (!result)
		expire_attributes(request, ino);
	reply_result(request, result);
}

void inode_handlers(struct fuse_lowlevel_ops *handlers)
{
	handlers->getattr = on_getattr;
	handlers->setattr = on_setattr;
	handlers->readlink = on_readlink;
	handlers->statfs = on_statfs;
	handlers->getxattr = on_getxattr;
	handlers->listxattr = on_listxattr;
	handlers->setxattr = on_setxattr;
	handlers->removexattr = on_removexattr;
}
