/* A table of devices and their figures, as given to --prices. */
#pragma once

#include "tools/advise/input/prices/devices.h"

/* Says on standard error how it read the columns. Errors exit. */
void price_list_load(struct device devices[DEVICE_KINDS], const char *path);
