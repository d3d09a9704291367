/*
 * The block device that a fuseblk mount must name. Nothing is stored on it: it is a loop device
 * over a few pages of memory, whose name is the path of the store.
 */
#pragma once

#include <limits.h>
#include <sys/types.h>

#include "meta/util/error.h"

enum { LOOP_PATH_BYTES = 32 };

/* Returns a descriptor. The device goes by itself once that is closed and nothing is mounted. */
MUST_CHECK int loop_create(const char *store, char path[LOOP_PATH_BYTES], struct error *error);
/* False if the device is not one of these. */
bool loop_find_store(dev_t device, char store[PATH_MAX]);
