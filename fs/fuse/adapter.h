/*
 * What the parts of the FUSE adapter share. They keep these rules, for which docs/kernel.md gives
 * the reasons:
 *
 * 1. No handle is direct_io. A write passes through the kernel's page cache, or is O_DIRECT, which
 *    the kernel itself waits for and follows with an invalidation.
 * 2. Whatever waits for a page's lock goes through notify.h, and no request that may hold such a
 *    lock waits for it.
 * 3. No thread of the daemon touches its own mount.
 * 4. A change that the kernel does not number is followed by expire_attributes, before the reply.
 * 5. A request may be dispatched again by the next daemon. If it has had effect, it only answers.
 */
#pragma once

#include <fuse_lowlevel.h>

#include "fs/handover/handle_table.h"
#include "fs/wire/wire.h"
#include "meta/util/ranges.h"
#include "tiers/stats/counters.h"

struct file_state;

/* Of a pinned file whose size the kernel may lack, and whose pages in a range may be wrong. */
struct repair_order {
	uint64_t ino;
	struct range pages;
};

/* What the handlers may use. Fixed once the mount is up, but for the atomics. */
struct adapter {
	struct fs *fs;
	struct options options;
	struct counters *counters;
	struct fuse_session *session;
	struct syncer *syncer; /* NULL: each worker syncs for itself */
	struct mount_watch *watch;
	struct handover *handover;
	struct handle_table handles;
	char client_socket[WIRE_SOCKET_BYTES]; /* empty if clients are not served */
	bool is_resuming;		       /* the last daemon's requests are being finished */
	ARRAY_OF(struct repair_order)
	unrepaired;		       /* files that it may have left wrong in the kernel */
	atomic_bool waits_for_no_page; /* the workers are about to stop */

	/* From the INIT exchange. */
	uint64_t offered;	  /* the kernel's flags */
	uint64_t init_unique;	  /* of the request, until it is answered */
	bool waits_for_writeback; /* before it drops a page; earlier ones write back a copy */
	bool orders_attributes;	  /* it discards every answer that a change has overtaken */

	atomic_uint writebacks;	       /* requests in hand that carry mapped pages */
	_Atomic uint64_t writeback_ns; /* when one last ended */
};

/* What libfuse does not pass on about the request in hand. */
struct request {
	bool lacks_fsetid; /* the kernel says so, of a write or a truncation */
	bool is_tmpfile;
	bool has_company; /* requests have lately come from more than one thread */
	uint8_t *room;	  /* page-aligned, for a reply of up to REQUEST_DATA_BYTES */
	uint64_t unique;
	struct desk *desk;
	const struct receipt *done; /* set if the last daemon carried it out */
};
extern _Thread_local struct request current_request;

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
void record_access(const struct adapter *adapter, fuse_ino_t ino);
struct creation creation_of(fuse_req_t request, mode_t mode);
/* fs_create, unless the last daemon has done that. */
MUST_CHECK int create_once(fuse_req_t request, fuse_ino_t parent, const char *name,
			   const struct creation *creation, struct attributes *created);

/* One file each. */
void name_handlers(struct fuse_lowlevel_ops *handlers);
void inode_handlers(struct fuse_lowlevel_ops *handlers);
void handle_handlers(struct fuse_lowlevel_ops *handlers);
void ioctl_handlers(struct fuse_lowlevel_ops *handlers);
void data_handlers(struct fuse_lowlevel_ops *handlers);
