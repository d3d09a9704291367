/* The read and write calls, and libnvtier's. */
#include <sys/uio.h>
#include <unistd.h>

#include "tests/mix/movers.h"
#include "tests/mix/random.h"
#include "tests/mix/report.h"
#include "tools/client/nvtier.h"

size_t move_plain(const struct transfer *transfer, const struct extent *extent)
{
	int fd = transfer->handle->fd;

	if (transfer->appends)
		return (size_t)must(write(fd, extent->bytes, extent->length), "write");
	if (transfer->writes)
		return (size_t)must(pwrite(fd, extent->bytes, extent->length, extent->offset),
				    "pwrite");
	return (size_t)must(pread(fd, extent->bytes, extent->length, extent->offset), "pread");
}

size_t move_vectored(const struct transfer *transfer, const struct extent *extent)
{
	size_t split = below((uint32_t)extent->length);
	struct iovec parts[] = {{extent->bytes, split},
				{extent->bytes + split, extent->length - split}};
	int fd = transfer->handle->fd, flags = transfer->way == BY_RWF_DSYNC ? RWF_DSYNC : 0;

	if (transfer->writes)
		return (size_t)must(pwritev2(fd, parts, 2, extent->offset, flags), "pwritev2");
	return (size_t)must(preadv(fd, parts, 2, extent->offset), "preadv");
}

size_t move_by_client(const struct transfer *transfer, const struct extent *extent)
{
	size_t split = below((uint32_t)extent->length);
	struct iovec parts[] = {{extent->bytes, split},
				{extent->bytes + split, extent->length - split}};
	int fd = transfer->handle->fd, flags = transfer->way == BY_RWF_DSYNC ? RWF_DSYNC : 0;
	off_t offset = extent->offset;

	if (one_in(4)) {
		must(lseek(fd, offset, SEEK_SET), "lseek");
		offset = -1;
	}
	if (transfer->writes)
		return (size_t)must(nvtier_pwritev2(fd, parts, 2, offset, flags),
				    "nvtier_pwritev2");
	return (size_t)must(nvtier_preadv2(fd, parts, 2, offset, 0), "nvtier_preadv2");
}
