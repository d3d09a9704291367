#include "tiers/backing/backing.h"

#include <errno.h>
#include <string.h>

#include "meta/format.h"
#include "meta/util/blocking.h"

static _Thread_local uint64_t patience_ns = UINT64_MAX;

uint64_t backing_set_patience(uint64_t ns)
{
	uint64_t former = patience_ns;
	patience_ns = ns;
	return former;
}

uint64_t backing_patience(void)
{
	return patience_ns;
}

bool backing_is_out_of_reach(int result)
{
	return result == -EHOSTUNREACH || result == -EREMOTEIO || result == -EREMOTE;
}

static int read_object(struct backing *backing, struct object object, uint64_t offset,
		       uint8_t *buffer, size_t length)
{
	blocking_ahead();
	ssize_t got = backing->ops->read(backing, object, offset, buffer, length);
	if (got < 0)
		return (int)got;
	memset(buffer + got, 0, length - (size_t)got);
	if (object.kind == OBJECT_SEGMENT) {
		counter_add(&backing->counters->backing_reads, 1);
		counter_add(&backing->counters->backing_read_bytes, (uint64_t)got);
	}
	return 0;
}

int backing_read(struct backing *backing, uint32_t segment, uint64_t offset, uint8_t *buffer,
		 size_t length)
{
	return read_object(backing, segment_object(segment), offset, buffer, length);
}

/* How drives and filesystems report sectors that are bad. */
static bool is_bad_sector(int result)
{
	return result == -EIO || result == -ENODATA || result == -EILSEQ || result == -EBADMSG ||
	       result == -EUCLEAN;
}

ssize_t backing_salvage(struct backing *backing, struct object object, uint64_t offset,
			uint8_t *buffer, size_t length)
{
	int result = read_object(backing, object, offset, buffer, length);
	if (!is_bad_sector(result))
		return result;
	ssize_t unreadable = 0;
	for (size_t at = 0; at < length; at += PAGE_BYTES) {
		result = read_object(backing, object, offset + at, buffer + at, PAGE_BYTES);
		if (result && !is_bad_sector(result))
			return result;
		if (result)
			memset(buffer + at, 0, PAGE_BYTES);
		unreadable += result != 0;
	}
	return unreadable;
}

int backing_recreate(struct backing *backing, struct object object)
{
	int result = backing->ops->remove(backing, object);
	return result && result != -ENOENT ? result : backing->ops->create(backing, object);
}
