/* Between the core's types and libfuse's. */
#include <errno.h>

#include "fs/fuse/adapter.h"
#include "fs/fuse/file_state.h"
#include "fs/fuse/notify.h"
#include "tiers/mounts/watch.h"

/* The kernel makes every change or is told of it, so what it has cached never goes stale. */
#define CACHE_SECONDS (365 * 86400.0)
#define PROVISIONAL_SECONDS 1.0

_Thread_local struct request current_request;

int errno_for_kernel(int result)
{
	/* ENOSYS from a disk below would make the kernel stop sending that request for good. */
	return result == -EUCLEAN || result == -EBADMSG || result == -ENOSYS ? -EIO : result;
}

void reply_result(fuse_req_t request, int result)
{
	fuse_reply_err(request, -errno_for_kernel(result));
}

/* Archivers take a file with no blocks for one hole, and do not ask where its data is. */
static struct stat status_of(const struct attributes *attributes)
{
	struct stat status = attributes->stat;
	if (status.st_blocks == 0 && status.st_size && attributes->attachment &&
	    file_may_hide_data(file_state_from(attributes->attachment)))
		status.st_blocks = PAGE_BYTES / 512;
	return status;
}

static double timeout_of(fuse_req_t request, const struct attributes *attributes)
{
	if (attributes->is_fleeting)
		return 0;
	bool is_lasting = !attributes->provisional && adapter_of(request)->orders_attributes;
	return is_lasting ? CACHE_SECONDS : PROVISIONAL_SECONDS;
}

struct fuse_entry_param entry_of(fuse_req_t request, const struct attributes *attributes)
{
	return (struct fuse_entry_param){
		.ino = attributes->stat.st_ino,
		.generation = attributes->generation,
		.attr = status_of(attributes),
		.attr_timeout = timeout_of(request, attributes),
		.entry_timeout = CACHE_SECONDS,
	};
}

void reply_entry(fuse_req_t request, int result, const struct attributes *attributes)
{
	if (result) {
		reply_result(request, result);
		return;
	}
	struct fuse_entry_param entry = entry_of(request, attributes);
	fuse_reply_entry(request, &entry);
}

void reply_attributes(fuse_req_t request, int result, const struct attributes *attributes)
{
	if (result) {
		reply_result(request, result);
		return;
	}
	struct stat status = status_of(attributes);
	fuse_reply_attr(request, &status, timeout_of(request, attributes));
}

/* The sync itself may be what finds that the file has lost data. */
void reply_synced(fuse_req_t request, struct file_state *file, uint64_t handle, int result)
{
	reply_result(request, !result && file && file_take_loss(file, handle) ? -EIO : result);
}

void expire_attributes(fuse_req_t request, fuse_ino_t ino)
{
	(void)notify_expire(adapter_of(request), ino);
}

void record_access(const struct adapter *adapter, fuse_ino_t ino)
{
	if (fs_atime_is_due(adapter->fs, ino) && !mount_watch_is_read_only(adapter->watch) &&
	    fs_touch_atime(adapter->fs, ino))
		(void)notify_expire(adapter, ino);
}

struct creation creation_of(fuse_req_t request, mode_t mode)
{
	const struct fuse_ctx *context = fuse_req_ctx(request);
	return (struct creation){
		.mode = mode, .umask = context->umask, .uid = context->uid, .gid = context->gid};
}

int create_once(fuse_req_t request, fuse_ino_t parent, const char *name,
		const struct creation *creation, struct attributes *created)
{
	return current_request.done ? fs_hold(fs_of(request), current_request.done->made, created)
				    : fs_create(fs_of(request), parent, name, creation, created);
}
