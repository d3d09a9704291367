/* The commands' end of the control channel. */
#pragma once

#include "fs/control/protocol.h"
#include "tiers/mounts/mounts.h"

enum { CLIENT_PATIENCE_MS = 10 * 1000, CLIENT_FOREVER = -1 };

struct client {
	int fd;
	pid_t daemon; /* 0 if it is in another PID namespace */
};

/* Connects to the mount's own daemon and makes a request. -ENOTCONN if the daemon has died. */
MUST_CHECK int client_request(struct client *client, const struct mount *mount, const char *verb,
			      const char *argument, struct error *error);
/* The next message, which the caller releases. The daemon's refusal is returned as an error. */
MUST_CHECK int client_receive(struct client *client, int timeout_ms, json_t **message,
			      struct error *error);

struct client_events {
	void (*handle)(void *context, const json_t *event);
	void *context;
};
/* Passes on the events, if `events` is given, until the result, which the caller releases. */
MUST_CHECK int client_await(struct client *client, int timeout_ms,
			    const struct client_events *events, json_t **answer,
			    struct error *error);
void client_close(struct client *client);

/* A whole exchange. */
MUST_CHECK int client_call(const struct mount *mount, const char *verb, const char *argument,
			   const struct client_events *events, json_t **answer,
			   struct error *error);
