#pragma once

/* What libfuse does for a mount that it made itself. Only root can do without fusermount3. */
void unmount_lazily(const char *mountpoint);
