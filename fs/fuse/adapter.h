/*
 * What the parts of the FUSE adapter share. They keep these rules, for which docs/kernel.md gives
 * the reasons:
 *
 * 1. No handle is direct_io. A write passes through the kernel's page cache, or is O_DIRECT, which
 *    the kernel itself waits for and follows with an invalidation.
 * 2. Pages are invalidated only while their file has no handle, since that waits for page locks.
 * 3. No thread of the daemon touches its own mount.
 * 4. A change that the kernel does not number is followed by expire_attributes, before the reply.
 */
#pragma once

#include <fuse_lowlevel.h>

#include "fs/ops/fs.h"
#include "tiers/stats/counters.h"

struct file_state;

/* What the handlers may use. Fixed once the mount is up, but for the atomics. */
struct adapter {
	struct fs *fs;
	struct options options;
	struct counters *counters;
	struct fuse_session *session;
	struct syncer *syncer; /* NULL: each worker syncs for itself */
	struct mount_watch *watch;

	/* From the INIT exchange. */
	uint32_t offered;	/* the kernel's flags */
	uint64_t init_unique;	/* of the request, until it is answered */
	bool orders_attributes; /* it discards every answer that a change has overtaken */

	_Atomic uint64_t destroy_unique; /* of the request that holds umount up; 0 if none came */
	atomic_uint writebacks;		 /* requests in hand that carry mapped pages */
	_Atomic uint64_t writeback_ns;	 /* when one last ended */
};

/* What libfuse does not pass on about the request in hand. */
struct request {
	bool lacks_fsetid; /* the kernel says so, of a write or a truncation */
	bool is_tmpfile;
	bool has_company; /* requests have lately come from more than one thread */
	uint8_t *room;	  /* page-aligned, for a reply of up to REQUEST_DATA_BYTES */
};
extern _Thread_local struct request current_request;

enum { REQUEST_DATA_BYTES = 1024 * 1024 };

static inline struct adapter *adapter_of(fuse_req_t request)
{
	return fuse_req_userdata(request);
}

static inline struct fs *fs_of(fuse_req_t request)
{
	return adapter_of(request)->fs;
}

/* replies.c */
int errno_for_kernel(int result);
void reply_result(fuse_req_t request, int result);
struct fuse_entry_param entry_of(fuse_req_t request, const struct attributes *attributes);
void reply_entry(fuse_req_t request, int result, const struct attributes *attributes);
void reply_attributes(fuse_req_t request, int result, const struct attributes *attributes);
/* Answers an fsync. `file` is NULL for a directory. */
void reply_synced(fuse_req_t request, struct file_state *file, uint64_t handle, int result);
/* Voids the attributes that the kernel has, and those on their way to it. Waits for nothing. */
void expire_attributes(fuse_req_t request, fuse_ino_t ino);
/* Sets atime, if the options and the state of the mount allow it. */
void record_access(fuse_req_t request, fuse_ino_t ino);
struct creation creation_of(fuse_req_t request, mode_t mode);

/* One file each. */
void name_handlers(struct fuse_lowlevel_ops *handlers);
void inode_handlers(struct fuse_lowlevel_ops *handlers);
void handle_handlers(struct fuse_lowlevel_ops *handlers);
void data_handlers(struct fuse_lowlevel_ops *handlers);
