/* The functions of nvtier.h. */
#include <errno.h>
#include <unistd.h>

#include "tools/client/call.h"
#include "tools/client/nvtier.h"

static ssize_t make_call(const struct call *call)
{
	return (call->writes ? pwritev2 : preadv2)(call->fd, call->parts, call->count, call->offset,
						   call->flags);
}

int nvtier_attach(int fd)
{
	int result = client_attach(fd);
	if (result)
		errno = -result;
	return result ? -1 : 0;
}

void nvtier_detach(int fd)
{
	client_forget(fd);
}

ssize_t nvtier_preadv2(int fd, const struct iovec *parts, int count, int64_t offset, int flags)
{
	return client_transfer(&(struct call){fd, false, parts, count, offset, flags, make_call});
}

ssize_t nvtier_pwritev2(int fd, const struct iovec *parts, int count, int64_t offset, int flags)
{
	return client_transfer(&(struct call){fd, true, parts, count, offset, flags, make_call});
}

ssize_t nvtier_read(int fd, void *buffer, size_t length)
{
	return nvtier_preadv2(fd, &(struct iovec){buffer, length}, 1, OWN_OFFSET, 0);
}

ssize_t nvtier_write(int fd, const void *bytes, size_t length)
{
	return nvtier_pwritev2(fd, &(struct iovec){(void *)bytes, length}, 1, OWN_OFFSET, 0);
}

ssize_t nvtier_pread(int fd, void *buffer, size_t length, int64_t offset)
{
	return nvtier_preadv2(fd, &(struct iovec){buffer, length}, 1, positioned(offset), 0);
}

ssize_t nvtier_pwrite(int fd, const void *bytes, size_t length, int64_t offset)
{
	return nvtier_pwritev2(fd, &(struct iovec){(void *)bytes, length}, 1, positioned(offset),
			       0);
}

int nvtier_fsync(int fd)
{
	return client_sync(fd, fsync);
}

int nvtier_fdatasync(int fd)
{
	return client_sync(fd, fdatasync);
}
