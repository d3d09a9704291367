/* Takes requests from /dev/fuse, polling for a moment before it sleeps. */
#pragma once

#include <sys/types.h>

#include "fs/handover/handover.h"
#include "meta/util/cores.h"

/* One thread's. */
struct channel {
	int fd;	     /* non-blocking */
	int stop_fd; /* readable: stop waiting */
	bool may_poll;
	struct cores cores;
	uint64_t gap_ns; /* the recent wait for a request */
	unsigned streak; /* of requests that were there at once */
	struct desk *desk;
};

void channel_init(struct channel *channel, struct desk *desk, int fd, int stop_fd, bool may_poll);
void channel_destroy(struct channel *channel);
/* The request's length; 0 if none came and `may_sleep` is false; -ENODEV at the end. */
ssize_t channel_receive(struct channel *channel, bool may_sleep);
bool channel_has_request(const struct channel *channel);
