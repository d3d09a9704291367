/* What a filesystem without a device number of its own keeps its files on. */
#pragma once

#include <limits.h>

#include "meta/util/base.h"

/* An overlay's upper directory, or the device that the mount of `path` names. False if neither. */
bool mount_find_below(const char *path, char below[PATH_MAX]);
