/* Serves an open filesystem to the kernel. */
#pragma once

#include "fs/handover/handover.h"

struct adapter;
struct server;

struct server_config {
	const char *source; /* the store's path */
	const char *mountpoint;
	const struct options *options;
	struct handover *handover;
	int inherited_fd; /* the connection of a mount to resume, or -1 */
	/* Called by the worker after each request. `operation` is below SERVER_OPERATIONS. */
	void (*timed)(void *context, unsigned operation, uint64_t ns);
	void *context;
};

/* After the kernel's opcodes. */
enum {
	OPERATION_CLIENT_READ = 61,
	OPERATION_CLIENT_WRITE,
	OPERATION_CLIENT_SYNC,
	SERVER_OPERATIONS
};
/* "write", "lookup" and so on; NULL for a number that names nothing. */
const char *server_operation_name(unsigned operation);

/* The three steps of starting. After the first, even if it fails, the server is to be stopped. */
MUST_CHECK int server_mount(struct fs *fs, const struct server_config *config,
			    struct server **server, struct error *error);
/* Finishes what the last daemon had in hand, if there was one. */
MUST_CHECK int server_resume(struct server *server, struct error *error);
/* Starts the workers, which inherit the caller's signal mask. */
MUST_CHECK int server_start(struct server *server, struct error *error);

struct adapter *server_adapter(struct server *server);
/* The connection, which lasts for as long as any process has it open. */
int server_fd(const struct server *server);
dev_t server_device(const struct server *server);
/* Becomes readable when the kernel is done with the mount, as after umount. */
int server_ended_fd(const struct server *server);
/* Before stopping: fetches what mappings have stored and the kernel has not yet sent. */
MUST_CHECK int server_collect_dirty_pages(struct server *server);
/* Finishes the requests in hand, and leaves the rest to a successor. */
void server_pause(struct server *server);
/* Unmounts if still mounted, and waits for the requests in hand. */
void server_stop(struct server *server);
/* After the filesystem is closed: lets an umount that waits return. */
void server_free(struct server *server);
