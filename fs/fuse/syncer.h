/*
 * Answers the fsyncs of several clients from one thread. The listener stays at the channel, where
 * a worker for each waiting fsync would cost two wake-ups each.
 */
#pragma once

#include "fs/fuse/adapter.h"

struct syncer *syncer_start(struct fs *fs);
/* Takes over answering an fsync, unless too many wait. */
bool syncer_take(struct syncer *syncer, fuse_req_t request);
/* After the workers have stopped. Answers those that wait. */
void syncer_stop(struct syncer *syncer);
