/* One daemon, as its supervisor sees it. */
#pragma once

#include <sys/types.h>

#include "tools/mount/link.h"

struct child {
	pid_t pid;
	int socket;
	int death_fd; /* readable once it has died, even if it cannot end; -1 until it serves */
	pthread_t watcher;
	struct handover *handover;
	uint64_t serving_since_ns; /* 0 until it serves */
	struct error failure;	   /* what it said */
	int status;		   /* as waitpid gives it */
	bool is_reaped;
};

/* Once it says that it serves. */
void child_watch(struct child *child, struct handover *handover);
/* Returns whether it has ended. Never waits. */
bool child_reap(struct child *child);
/* Once it has died: waits until it has ended, or is stuck. */
void child_bury(struct child *child);
/* Why it ended, for the log. */
void child_explain(const struct child *child, struct error *cause);

/* Opens the program at `path`, once it has said that it could resume this mount. */
MUST_CHECK int program_vet(const struct link *link, const char *path, int *program,
			   struct error *error);
