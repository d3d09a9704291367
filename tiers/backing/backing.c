#include "tiers/backing/backing.h"

#include <string.h>

#include "meta/util/blocking.h"

int backing_read(struct backing *backing, uint32_t number, uint64_t offset, uint8_t *buffer,
		 size_t length)
{
	blocking_ahead();
	ssize_t got = backing->ops->read(backing, number, offset, buffer, length);
	if (got < 0)
		return (int)got;
	memset(buffer + got, 0, length - (size_t)got);
	counter_add(&backing->counters->backing_reads, 1);
	counter_add(&backing->counters->backing_read_bytes, (uint64_t)got);
	return 0;
}
