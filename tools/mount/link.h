/* What a daemon and its supervisor share, and what the first tells the second. */
#pragma once

#include "fs/handover/handover.h"

/* The descriptors that a daemon or a guard is started with. */
enum { LINK_SOCKET_FD = 3, LINK_HANDOVER_FD, LINK_FUSE_FD, LINK_PROGRAM_FD, LINK_END_FD };

#define ROLE_RESUME "--resume" /* followed by a cause, then the mount's arguments */
#define ROLE_GUARD "--guard"
#define ROLE_CHECK "--check-handover"
#define CHECK_ANSWER "nvtierfs can resume this mount\n"

#define CAUSE_REQUEST "requested"
#define CAUSE_DEATH "died"
#define CAUSE_STUCK "stuck" /* it died, but cannot end or let go of its locks */

#define HANDOVER_SIGNAL SIGUSR1 /* from the supervisor: finish what is in hand, and exit */

enum news_kind {
	NEWS_MOUNTED, /* with the connection */
	NEWS_SERVING,
	NEWS_FAILED,
	NEWS_ENDING,	   /* the mount is over; let go of the connection */
	NEWS_RESTART_WISH, /* with the socket of the command that waits */
};

struct news {
	enum news_kind kind;
	struct error error;
};

struct link {
	struct handover *handover;
	int handover_fd;
	int socket;	   /* -1 with no supervisor */
	int fuse_fd;	   /* -1 until there is a mount */
	const char *cause; /* NULL for the daemon that mounts */
};

/* `fd` may be -1, and `error` NULL. False if nobody listens. */
bool link_tell(const struct link *link, enum news_kind kind, int fd, const struct error *error);
/* In a process that link_spawn started. Exits if it was not. */
void link_inherit(struct link *link, const char *cause);
/* Runs `program`, a descriptor, with these. Standard output goes to `output` unless that is -1. */
MUST_CHECK int link_spawn(const struct link *link, int program, const char *const *words,
			  int output, pid_t *child);
