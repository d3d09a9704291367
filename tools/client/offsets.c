/*
 * A descriptor's own offset, which other processes may share. One lseek gives each call a range of
 * its own, but none can safely be given back. So a call that may fall short is left to the kernel.
 */
#include "tools/client/private.h"

enum { READERS_AT_ONCE = 64 };

static off_t seek_by(int fd, off_t distance)
{
	return syscall(SYS_lseek, fd, distance, SEEK_CUR);
}

static bool may_fail(struct target *target)
{
	struct wire_attachment attachment;
	uint64_t until_ns = target->mount->tight_until_ns;
	if (until_ns && monotonic_ns() >= until_ns && target_attach(target, &attachment))
		return true;
	return target->mount->tight_until_ns != 0;
}

static bool may_meet_end(const struct target *target, uint32_t length)
{
	off_t offset = seek_by(target->fd, 0);
	return offset < 0 || (uint64_t)offset + (uint64_t)READERS_AT_ONCE * length > target->size;
}

bool offset_reserve(struct target *target, bool writes, uint32_t length, uint64_t *offset)
{
	if (writes ? may_fail(target) : may_meet_end(target, length))
		return false;
	off_t end = seek_by(target->fd, length);
	*offset = (uint64_t)end - length;
	return end >= 0;
}

/* After another call a gap is left, since going back would have the next overwrite that one. */
void offset_give_back(int fd, off_t start, off_t end)
{
	if (start != end && seek_by(fd, 0) == end && seek_by(fd, start - end) != start)
		seek_by(fd, end - start);
}
