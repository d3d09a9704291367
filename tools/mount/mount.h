#pragma once

#include "tiers/options/options.h"

/* mount(8)'s exit codes. */
enum { MOUNT_EXIT_USAGE = 1, MOUNT_EXIT_SYSTEM = 2, MOUNT_EXIT_FAILURE = 32 };

struct request {
	char store[PATH_MAX], mountpoint[PATH_MAX]; /* resolved */
	const char *option_list;		    /* as given */
	struct options options;
	bool dry_run, verbose;
};

/* preflight.c: refuses, before anything is written, a mount that could not work. */
MUST_CHECK int preflight(const struct request *request, struct error *error);
/* The daemon would wait for itself if its mount hid one of its own files. */
MUST_CHECK int refuse_hidden(const struct request *request, const char *what, const char *path,
			     struct error *error);

/* remount.c */
MUST_CHECK int remount(const struct request *request, struct error *error);

/* daemon.c: serves until unmounted. Returns the exit code. */
int daemon_run(const struct request *request);

/* background.c. Forks, so there must be no threads yet. The parent exits once the child is ready.
 */
void background_fork(void);
/* Lets the parent go, and leaves its terminal. False if the parent has given up. */
bool background_ready(void);
/* Fits host.report: standard error until the daemon is in the background, and syslog. */
void background_log(void *context, int priority, const char *text);
