/* Linux AIO, with all the extents of a transfer in flight together. */
#include <linux/aio_abi.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/mix/movers.h"
#include "tests/mix/report.h"

bool aio_is_available(void)
{
	aio_context_t context = 0;

	return syscall(SYS_io_setup, 1L, &context) == 0 && syscall(SYS_io_destroy, context) == 0;
}

void move_by_aio(struct transfer *transfer)
{
	static aio_context_t context;
	struct iocb requests[DEPTH], *queue[DEPTH];
	size_t count = transfer->count;

	if (!context)
		must(syscall(SYS_io_setup, (long)DEPTH, &context), "io_setup");
	for (size_t i = 0; i < count; i++) {
		requests[i] = (struct iocb){
			.aio_data = i,
			.aio_lio_opcode = transfer->writes ? IOCB_CMD_PWRITE : IOCB_CMD_PREAD,
			.aio_rw_flags = transfer->way == BY_RWF_DSYNC ? RWF_DSYNC : 0,
			.aio_fildes = (uint32_t)transfer->handle->fd,
			.aio_buf = (uintptr_t)transfer->extents[i].bytes,
			.aio_nbytes = transfer->extents[i].length,
			.aio_offset = transfer->extents[i].offset,
		};
		queue[i] = &requests[i];
	}
	for (size_t sent = 0; sent < count;)
		sent += (size_t)must(syscall(SYS_io_submit, context, count - sent, queue + sent),
				     "io_submit");
	for (size_t done = 0; done < count; done++) {
		struct io_event event;

		must(syscall(SYS_io_getevents, context, 1L, 1L, &event, NULL), "io_getevents");
		if (event.res < 0)
			fail(CALL_FAILED, "AIO: %s", strerror((int)-event.res));
		transfer->extents[event.data].moved = (size_t)event.res;
	}
}
