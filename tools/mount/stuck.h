/*
 * A daemon that is killed while a thread of it waits for a page's lock cannot end until the request
 * that holds the lock is answered. Until then it keeps its locks, and the connection.
 */
#pragma once

#include "tools/mount/link.h"

/* Of a daemon that has died: whether only such threads are left, and at least one. */
bool stuck_is_all_that_is_left(const struct handover *handover, pid_t daemon);
/* Fails every request until no such thread is left. */
void stuck_release(const struct link *link, pid_t daemon);

/* For a daemon with no supervisor: starts a process that will see to that. 0 if it cannot. */
pid_t guard_start(const struct link *link);
void guard_stop(pid_t guard);
/* That process. */
void guard_run(const struct link *link);
