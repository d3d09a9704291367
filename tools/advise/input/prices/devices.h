/* What each kind of device costs and how fast it is. */
#pragma once

#include "meta/util/error.h"
#include "tools/advise/input/prices/figures.h"

enum device_kind { DEVICE_DRAM, DEVICE_NVM, DEVICE_SSD, DEVICE_HDD, DEVICE_KINDS };

struct device {
	const char *name, *label;
	double values[PROPERTIES];
	bool is_given[PROPERTIES]; /* by a flag, which a price file does not override */
};

void devices_init(struct device devices[DEVICE_KINDS]);
/* By any of its usual names. */
MUST_CHECK int device_find(const char *name, enum device_kind *kind, struct error *error);
/* Applies DEVICE=VALUE[,DEVICE=VALUE...]. */
MUST_CHECK int devices_assign(struct device devices[DEVICE_KINDS], enum property property,
			      const char *list, struct error *error);

double device_dollars(const struct device *device, uint64_t bytes);
/* Each for one 4 KiB block. */
double device_transfer_ns(const struct device *device);
double device_read_ns(const struct device *device);
double device_write_ns(const struct device *device);
