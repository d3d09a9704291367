/* What each kind of device costs and how fast it is. */
#pragma once

#include "meta/util/error.h"

enum device_kind { DEVICE_DRAM, DEVICE_NVM, DEVICE_SSD, DEVICE_HDD, DEVICE_KINDS };
/* In dollars a GiB, nanoseconds and bytes a second. */
enum property { PRICE, READ_LATENCY, WRITE_LATENCY, BANDWIDTH, PROPERTIES };

struct device {
	const char *name, *label;
	double values[PROPERTIES];
	bool is_given[PROPERTIES]; /* by a flag, which a price file does not override */
};

void devices_init(struct device devices[DEVICE_KINDS]);
/* DEVICE_KINDS if there is none of that name. */
enum device_kind device_find(const char *name);
/* Applies DEVICE=VALUE[,DEVICE=VALUE...]. */
MUST_CHECK int devices_assign(struct device devices[DEVICE_KINDS], enum property property,
			      const char *list, struct error *error);
/* Applies a price file. Errors exit. */
void devices_load(struct device devices[DEVICE_KINDS], const char *path);

double device_dollars(const struct device *device, uint64_t bytes);
/* Each for one 4 KiB block. */
double device_transfer_ns(const struct device *device);
double device_read_ns(const struct device *device);
double device_write_ns(const struct device *device);

/* Such as 12, 0.5 or $1.25. */
MUST_CHECK bool parse_dollars(const char *text, double *dollars);
