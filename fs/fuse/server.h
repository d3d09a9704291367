/* Serves an open filesystem to the kernel. */
#pragma once

#include "fs/ops/fs.h"

struct server;

struct server_config {
	const char *source; /* the store's path */
	const char *mountpoint;
	const struct options *options;
	/* Called by the worker after each request. `operation` is below SERVER_OPERATIONS. */
	void (*timed)(void *context, unsigned operation, uint64_t ns);
	void *context;
};

enum { SERVER_OPERATIONS = 64 };
/* "write", "lookup" and so on; NULL for a number that names nothing. */
const char *server_operation_name(unsigned operation);

/* Mounts and starts the workers, which inherit the caller's signal mask. */
MUST_CHECK int server_start(struct fs *fs, const struct server_config *config,
			    struct server **server, struct error *error);
dev_t server_device(const struct server *server);
/* Becomes readable when the kernel is done with the mount, as after umount. */
int server_ended_fd(const struct server *server);
/* Before stopping: fetches what mappings have stored and the kernel has not yet sent. */
MUST_CHECK int server_collect_dirty_pages(struct server *server);
/* Unmounts if still mounted, and waits for the requests in hand. */
void server_stop(struct server *server);
/* After the filesystem is closed: lets an umount that waits return. */
void server_free(struct server *server);
