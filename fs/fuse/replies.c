/* Between the core's types and libfuse's. */
#include <errno.h>
#include <stdlib.h>

#include "fs/fuse/adapter.h"

/* Every change passes through the kernel, so what it has cached never goes stale by itself. */
#define CACHE_SECONDS (365 * 86400.0)
#define PROVISIONAL_SECONDS 1.0

void reply_result(fuse_req_t request, int result)
{
	/* ENOSYS from a disk below would make the kernel stop sending that request for good. */
	bool is_internal = result == -EUCLEAN || result == -EBADMSG || result == -ENOSYS;
	fuse_reply_err(request, is_internal ? EIO : -result);
}

static double timeout_of(const struct attributes *attributes)
{
	return attributes->provisional ? PROVISIONAL_SECONDS : CACHE_SECONDS;
}

struct fuse_entry_param entry_of(const struct attributes *attributes)
{
	return (struct fuse_entry_param){
		.ino = attributes->stat.st_ino,
		.generation = attributes->generation,
		.attr = attributes->stat,
		.attr_timeout = timeout_of(attributes),
		.entry_timeout = CACHE_SECONDS,
	};
}

void reply_entry(fuse_req_t request, int result, const struct attributes *attributes)
{
	if (result) {
		reply_result(request, result);
		return;
	}
	struct fuse_entry_param entry = entry_of(attributes);
	fuse_reply_entry(request, &entry);
}

void reply_attributes(fuse_req_t request, int result, const struct attributes *attributes)
{
	if (result)
		reply_result(request, result);
	else
		fuse_reply_attr(request, &attributes->stat, timeout_of(attributes));
}

void expire_attributes(fuse_req_t request, fuse_ino_t ino)
{
	fuse_lowlevel_notify_inval_inode(server_of(request)->session, ino, -1, 0);
}

static bool is_in_group(void *context, uint32_t gid)
{
	fuse_req_t request = context;
	if (fuse_req_ctx(request)->gid == gid)
		return true;
	gid_t *groups = must_calloc(NGROUPS_MAX, sizeof *groups);
	int count = fuse_req_getgroups(request, NGROUPS_MAX, groups);
	bool found = false;
	for (int i = 0; i < MIN(count, NGROUPS_MAX); i++)
		found |= groups[i] == gid;
	free(groups);
	return found;
}

struct unprivileged *caller_of(fuse_req_t request, bool is_privileged, struct unprivileged *caller)
{
	*caller = (struct unprivileged){.in_group = is_in_group, .context = request};
	return is_privileged ? NULL : caller;
}

struct creation creation_of(fuse_req_t request, mode_t mode)
{
	const struct fuse_ctx *context = fuse_req_ctx(request);
	return (struct creation){
		.mode = mode, .umask = context->umask, .uid = context->uid, .gid = context->gid};
}
