/* One request being served, and the ways to talk to its client. */
#pragma once

#include "fs/control/control.h"
#include "fs/control/protocol.h"

struct job {
	const struct control_config *config;
	const atomic_bool *stopping;
	int fd;
	const char *argument;
	bool abandoned; /* the client has gone, or has stopped reading */
	uint64_t next_progress_ns;
};

/* -ECANCELED once the client has gone or the filesystem is being unmounted. */
int job_check(struct job *job);
/* Consumes an event that must not be dropped. Waits a while for a slow client, then gives up. */
void job_tell(struct job *job, json_t *event);
/* Reports to the client without waiting for it, and cancels the work as job_check says. */
struct progress job_progress(struct job *job);
/* The last message: `answer`, which it consumes and may be NULL, or the error. */
json_t *job_outcome(int result, json_t *answer, const struct error *error);
