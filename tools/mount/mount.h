#pragma once

#include <signal.h>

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

struct link;

/* daemon.c: serves until unmounted. Returns the exit code. */
int daemon_run(const struct request *request, struct link *link);
/* Those that it obeys. Before there are threads, so that all of them inherit the mask. */
void daemon_block_signals(sigset_t *signals);

/* supervisor.c: runs the daemon in a child. Returns the exit code, in both. */
int supervisor_run(const struct request *request, struct link *link);

/* announce.c: says what was mounted, and what is unsafe about it. */
struct fs;
void announce(const struct request *request, struct fs *fs, const char *cause);

/* background.c. Forks, so there must be no threads yet. The parent exits once the child is ready.
 */
void background_fork(void);
/* In a child of that child: the parent is not its to let go. */
void background_leave_to_parent(void);
/* For a daemon that its supervisor has started in the background. */
void background_resume(void);
/* Lets the parent go, and leaves its terminal. False if the parent has given up. */
bool background_ready(void);
/* Fits host.report: standard error until the daemon is in the background, and syslog. */
void background_log(void *context, int priority, const char *text);
void background_note(int priority, const char *format, ...) PRINTF_LIKE(2, 3);
