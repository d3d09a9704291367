/*
 * Which system call a request serves. The kernel sends the same request for a user's chown or
 * listxattr as for its own before a write or in an overlayfs copy-up, and ext4 treats them apart.
 */
#pragma once

#include <sys/types.h>

enum system_call { CALL_UNKNOWN, CALL_CHOWN, CALL_LISTXATTR, CALL_OTHER };

/* Of a thread that waits for its request. Unknown if /proc does not say, or it is not native. */
enum system_call system_call_of(pid_t thread);
