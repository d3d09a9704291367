/* What the kernel says of the disk that a path is, or is on. */
#pragma once

#include "meta/util/base.h"

/* Bytes of a filesystem. */
struct disk_space {
	uint64_t total, available;
	uint64_t free;	 /* with what is kept for root */
	uint64_t inodes; /* that are available; UINT64_MAX if it does not count them */
};

/* False if it gives no figures. */
bool disk_measure(const char *path, struct disk_space *space);
/* Whether it is memory that a reboot clears. */
bool disk_is_volatile(const char *path);
/* How many names lead from its filesystem's mount point to a resolved path, which need not exist.
 */
unsigned disk_depth(const char *path);
