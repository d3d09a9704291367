#include "tools/advise/input/prices/devices.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "meta/format.h"
#include "tools/advise/input/names.h"
#include "tools/common/cli.h"

/* From Arulraj et al., "Multi-Tier Buffer Management and Storage System Design for NVM". */
static const struct device defaults[DEVICE_KINDS] = {
	[DEVICE_DRAM] = {"dram", "DRAM", .values = {10, 50, 50, 60.0 * GIB}},
	[DEVICE_NVM] = {"nvm", "NVM", .values = {1, 100, 200, 10.0 * GIB}},
	[DEVICE_SSD] = {"ssd", "SSD", .values = {0.2, 25e3, 300e3, 1.0 * GIB}},
	[DEVICE_HDD] = {"hdd", "HDD", .values = {0.02, 10e6, 10e6, 0.1 * GIB}},
};

void devices_init(struct device devices[DEVICE_KINDS])
{
	memcpy(devices, defaults, sizeof defaults);
}

int device_find(const char *name, enum device_kind *kind, struct error *error)
{
	static const char *const names[DEVICE_KINDS] = {
		[DEVICE_DRAM] =
			"dram ram memory mainmemory sdram ddr ddr3 ddr4 ddr5 ddr4ram ddr5ram",
		[DEVICE_NVM] = ("nvm pm pmem persistentmemory nonvolatilememory nvram nvdimm scm "
				"dcpmm optanepmem optanedimm"),
		[DEVICE_SSD] =
			"ssd flash nand nandflash nvmessd ssdnvme satassd ssdsata solidstatedrive",
		[DEVICE_HDD] = "hdd harddisk harddrive harddiskdrive satahdd spinningdisk",
	};
	for (*kind = 0; *kind < DEVICE_KINDS; (*kind)++)
		if (is_named(name, names[*kind]))
			return 0;
	if (is_named(name, "nvme optane optanessd"))
		return error_set(error, -EINVAL, "'%.40s' could be nvm or ssd; write one of those",
				 name);
	if (is_named(name, "disk drive sata sas"))
		return error_set(error, -EINVAL, "'%.40s' could be ssd or hdd; write one of those",
				 name);
	return error_set(error, -ENOENT, "'%.40s' is not dram, nvm, ssd or hdd", name);
}

int devices_assign(struct device devices[DEVICE_KINDS], enum property property, const char *list,
		   struct error *error)
{
	do {
		char name[64];
		size_t length = strcspn(list, ",");
		snprintf(name, sizeof name, "%.*s", (int)length, list);
		list += length + (list[length] == ',');
		char *value = strchr(name, '=');
		if (!value || length >= sizeof name)
			return error_set(error, -EINVAL, "'%s' is not DEVICE=VALUE", name);
		*value++ = '\0';
		enum device_kind kind;
		int result = device_find(name, &kind, error);
		if (result)
			return result;
		struct unit unit = {0};
		if (!parse_figure(property, value, &unit, &devices[kind].values[property]))
			return error_set(error, -EINVAL, "'%s' is not %s", value,
					 figure_syntax(property));
		if (unit.caveat)
			cli_warn("'%s' %s", value, unit.caveat);
		devices[kind].is_given[property] = true;
	} while (*list);
	return 0;
}

double device_dollars(const struct device *device, uint64_t bytes)
{
	return device->values[PRICE] * (double)bytes / (double)GIB;
}

double device_transfer_ns(const struct device *device)
{
	return PAGE_BYTES * (double)SECOND / device->values[BANDWIDTH];
}

double device_read_ns(const struct device *device)
{
	return device->values[READ_LATENCY] + device_transfer_ns(device);
}

double device_write_ns(const struct device *device)
{
	return device->values[WRITE_LATENCY] + device_transfer_ns(device);
}
