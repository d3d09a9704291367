/*
 * Answers the fsyncs of several clients from one thread. The listener stays at the channel, where
 * a worker for each waiting fsync would cost two wake-ups each.
 */
#pragma once

#include "fs/fuse/adapter.h"

/* As reply_synced takes it. */
struct waiting_fsync {
	fuse_req_t request;
	struct file_state *file;
	uint64_t handle;
};

struct syncer *syncer_start(struct fs *fs, struct handover *handover);
/* Takes over answering an fsync, unless too many wait. */
bool syncer_take(struct syncer *syncer, struct waiting_fsync fsync);
/* After the workers have stopped. Answers those that wait. */
void syncer_stop(struct syncer *syncer);
