/*
 * The daemon's end of the control channel. One thread takes requests and answers "stat" itself,
 * never waiting for a client or a device. Every other verb is for root and the owner alone, and
 * gets a thread of its own.
 */
#pragma once

#include "fs/control/latency.h"
#include "fs/handover/handover.h"

struct control;

/* What it points to outlives the control channel. */
struct control_config {
	struct fs *fs;
	const struct options *options;
	const struct latency *latency;
	dev_t device; /* of the mount */
	uint64_t started_ns;
	struct handover *handover;
	pid_t supervisor; /* 0 for none */
	/* Gives the supervisor a connection to answer. */
	int (*pass_on_restart)(void *context, int connection, struct error *error);
	void *context;
};

MUST_CHECK int control_start(const struct control_config *config, struct control **started,
			     struct error *error);
/* Takes no more requests and cancels those under way. Does not wait for them. */
void control_stop(struct control *control);
/* After control_stop: returns when nothing here uses the filesystem. */
void control_join(struct control *control);
/* After control_join: tells those who await the end how closing went, and frees it. */
void control_finish(struct control *control, int result, const struct error *error);
