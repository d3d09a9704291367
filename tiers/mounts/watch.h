/* Follows a mount between read-only and writable: the kernel does not tell a FUSE daemon. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

struct mount_watch;

struct mount_watch *mount_watch_create(dev_t device);
void mount_watch_destroy(struct mount_watch *watch);
/* Whether every mount of the device in this namespace is read-only. Thread-safe. */
bool mount_watch_is_read_only(struct mount_watch *watch);
