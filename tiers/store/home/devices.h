/* Finds out what each NVM path holds, and formats those that are ours to format. */
#pragma once

#include "tiers/store/home/layout.h"

MUST_CHECK int devices_inspect(struct home *home, const struct options *options,
			       struct error *error);
bool device_has_shape(const struct home *home, unsigned index);
/* Sizes and labels it afresh. On the first device, that starts an empty log at `position`. */
MUST_CHECK int device_format(struct home *home, unsigned index, const struct options *options,
			     uint64_t position, struct error *error);
/* Readies a device that holds no log. */
MUST_CHECK int device_prepare_spare(struct home *home, unsigned index,
				    const struct options *options, struct error *error);
void device_close(struct device *device);
