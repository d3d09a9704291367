/*
 * The threads that serve requests. One listens and serves what it reads, since waking another
 * costs more than most requests do. When it is about to wait for a device, or has been slow, a
 * parked one takes over the channel, and the one parked last is woken first because it is warm.
 */
#pragma once

#include "fs/fuse/adapter.h"
#include "fs/fuse/server.h"

struct workers;

/* `ended_fd` is signalled when the kernel is done with the mount. Stop them even on failure. */
MUST_CHECK int workers_start(struct adapter *adapter, const struct server_config *config,
			     int ended_fd, struct workers **started, struct error *error);
/* Whether no request is in hand and none waits. */
bool workers_are_idle(const struct workers *pool);
/* Waits for the requests in hand. */
void workers_stop(struct workers *pool);
