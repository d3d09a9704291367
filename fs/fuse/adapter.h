/* What the parts of the FUSE adapter share. */
#pragma once

#include <fuse_lowlevel.h>

#include "fs/fuse/server.h"
#include "tiers/counters.h"

struct server {
	struct fs *fs;
	struct options options;
	struct server_config config;
	struct counters *counters;
	struct fuse_session *session;
	struct workers *workers;
	struct syncer *syncer; /* NULL: each worker syncs for itself */
	char mountpoint[PATH_MAX];
	dev_t device;
	int ended_fd;
	bool is_mounted;

	/* From the INIT exchange. */
	uint64_t offered;	 /* the kernel's flags */
	uint64_t init_unique;	 /* of the request, until it is answered */
	bool coherent_direct_io; /* such handles keep the page cache right, and can be mapped */
};

/* What libfuse does not pass on about the request in hand. */
struct request {
	bool drops_set_ids; /* the caller lacks CAP_FSETID */
	bool is_tmpfile;
	uint8_t *room; /* page-aligned, for a reply of up to REQUEST_DATA_BYTES */
};
extern _Thread_local struct request current_request;

enum { REQUEST_DATA_BYTES = 1024 * 1024 };

/* Kept with fs_note. */
enum note {
	NOTE_CACHED = 1 << 0,	 /* the kernel may hold pages of it */
	NOTE_MTIME_SET = 1 << 1, /* by utimes, since it was last opened for writing */
	NOTE_FILLED = 1 << 2,	 /* the kernel has read pages of it into its cache */
};

static inline struct server *server_of(fuse_req_t request)
{
	return fuse_req_userdata(request);
}

static inline struct fs *fs_of(fuse_req_t request)
{
	return server_of(request)->fs;
}

/* protocol.c */
/* Handles one request from the kernel. `bytes` may be changed. */
void protocol_dispatch(struct server *server, void *bytes, size_t length, uint8_t *room);
void protocol_handlers(struct fuse_lowlevel_ops *handlers);
MUST_CHECK int protocol_attach(struct server *server);
/* Whether the kernel offered all that the handlers rely on. */
bool protocol_is_sufficient(const struct server *server);

/* replies.c */
void reply_result(fuse_req_t request, int result);
struct fuse_entry_param entry_of(const struct attributes *attributes);
void reply_entry(fuse_req_t request, int result, const struct attributes *attributes);
void reply_attributes(fuse_req_t request, int result, const struct attributes *attributes);
/* For a change that the kernel does not expect from the request. */
void expire_attributes(fuse_req_t request, fuse_ino_t ino);
/* Fills in and returns `caller`, or NULL for one that is privileged. */
struct unprivileged *caller_of(fuse_req_t request, bool is_privileged, struct unprivileged *caller);
struct creation creation_of(fuse_req_t request, mode_t mode);

/* One file each. */
void name_handlers(struct fuse_lowlevel_ops *handlers);
void inode_handlers(struct fuse_lowlevel_ops *handlers);
void file_handlers(struct fuse_lowlevel_ops *handlers);

/* syncer.c */
struct syncer *syncer_start(struct fs *fs);
/* Takes over answering an fsync, unless too many wait. */
bool syncer_take(struct syncer *syncer, fuse_req_t request);
/* After the workers have stopped. Answers those that wait. */
void syncer_stop(struct syncer *syncer);

/* workers.c */
/* Whether requests have lately come from more than one thread. */
bool workers_have_company(const struct workers *pool);
MUST_CHECK int workers_start(struct server *server, struct error *error);
/* Waits for the requests in hand. */
void workers_stop(struct workers *pool);
