/* Takes requests from /dev/fuse, polling for a moment before it sleeps. */
#pragma once

#include <sys/types.h>

#include "meta/util/cores.h"

/* One thread's. */
struct channel {
	int fd;	     /* non-blocking */
	int stop_fd; /* readable: stop waiting */
	bool may_poll;
	struct cores cores;
	uint64_t gap_ns; /* the recent wait for a request */
	unsigned streak; /* of requests that were there at once */
	uint8_t *memory;
	void *request; /* placed so that the data of a write is page-aligned */
	uint8_t *room; /* for a reply, after a request that carries no data */
};

void channel_init(struct channel *channel, int fd, int stop_fd, bool may_poll);
void channel_destroy(struct channel *channel);
/* The request's length; 0 if none came and `may_sleep` is false; -ENODEV at the end. */
ssize_t channel_receive(struct channel *channel, bool may_sleep);
bool channel_has_request(const struct channel *channel);
