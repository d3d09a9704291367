#include "fs/fuse/protocol.h"

#include <errno.h>
#include <linux/fuse.h>
#include <unistd.h>

enum { OPCODE_TMPFILE = 51, BACKGROUND_REQUESTS = 64, MINOR_OF_LINUX_6_14 = 42 };

static void on_init(void *context, struct fuse_conn_info *connection)
{
	struct adapter *adapter = context;
	/*
	 * Not the writeback cache: a write that has returned must be in the log. Not atomic
	 * O_TRUNC: the kernel would not hold back pages on their way here. Not asynchronous direct
	 * I/O: the kernel would neither invalidate, nor expire attributes, nor sync after it. Locks
	 * stay the kernel's.
	 */
	connection->want = connection->capable &
			   (FUSE_CAP_ASYNC_READ | FUSE_CAP_PARALLEL_DIROPS |
			    FUSE_CAP_EXPORT_SUPPORT | FUSE_CAP_POSIX_ACL | FUSE_CAP_DONT_MASK |
			    FUSE_CAP_READDIRPLUS | FUSE_CAP_READDIRPLUS_AUTO |
			    FUSE_CAP_CACHE_SYMLINKS | FUSE_CAP_EXPLICIT_INVAL_DATA);
	connection->max_write = (unsigned)MIN(connection->max_write, fs_max_write(adapter->fs));
	connection->max_background = BACKGROUND_REQUESTS;
	adapter->orders_attributes = connection->proto_minor >= MINOR_OF_LINUX_6_14;
}

void protocol_handlers(struct fuse_lowlevel_ops *handlers)
{
	*handlers = (struct fuse_lowlevel_ops){.init = on_init};
	name_handlers(handlers);
	inode_handlers(handlers);
	handle_handlers(handlers);
	data_handlers(handlers);
}

/* Adds to the terms what libfuse cannot be asked for. */
static ssize_t send_reply(int fd, struct iovec *parts, int count, void *context)
{
	struct adapter *adapter = context;
	const struct fuse_out_header *header = parts[0].iov_base;
	if (adapter->init_unique && header->unique == adapter->init_unique && count == 2 &&
	    parts[1].iov_len >= sizeof(struct fuse_init_out)) {
		struct fuse_init_out *terms = parts[1].iov_base;
		/* This spares a getxattr before every write. */
		terms->flags |= adapter->offered & FUSE_HANDLE_KILLPRIV_V2;
		/* While the connection counts as congested, syncfs passes over dirty files. */
		terms->congestion_threshold = UINT16_MAX;
		adapter->init_unique = 0;
	}
	return writev(fd, parts, count);
}

static ssize_t receive_request(int fd, void *bytes, size_t capacity, UNUSED void *context)
{
	return read(fd, bytes, capacity);
}

int protocol_attach(struct adapter *adapter)
{
	struct fuse_custom_io io = {.writev = send_reply, .read = receive_request};
	return fuse_session_custom_io(adapter->session, &io, fuse_session_fd(adapter->session));
}

static void answer(const struct adapter *adapter, uint64_t unique, int result)
{
	struct fuse_out_header header = {.len = sizeof header, .error = result, .unique = unique};
	/* It fails only if nobody waits any more. */
	(void)!write(fuse_session_fd(adapter->session), &header, sizeof header);
}

void protocol_finish_unmount(const struct adapter *adapter)
{
	answer(adapter, adapter->destroy_unique, 0);
}

void protocol_dispatch(struct adapter *adapter, void *bytes, size_t length, struct request request)
{
	struct fuse_in_header *header = bytes;
	const void *body = header + 1;
	if (header->opcode == FUSE_SYNCFS) {
		answer(adapter, header->unique, errno_for_kernel(fs_sync(adapter->fs)));
		return;
	}
	if (header->opcode == FUSE_DESTROY) {
		adapter->destroy_unique = header->unique;
		return;
	}
	current_request = request;
	if (header->opcode == FUSE_WRITE) {
		const struct fuse_write_in *writing = body;
		current_request.lacks_fsetid = writing->write_flags & FUSE_WRITE_KILL_SUIDGID;
	} else if (header->opcode == FUSE_SETATTR) {
		const struct fuse_setattr_in *setting = body;
		current_request.lacks_fsetid = setting->valid & FATTR_KILL_SUIDGID;
	} else if (header->opcode == OPCODE_TMPFILE) {
		/* It has the arguments and the reply of a create. */
		header->opcode = FUSE_CREATE;
		current_request.is_tmpfile = true;
	} else if (header->opcode == FUSE_INIT) {
		const struct fuse_init_in *offer = body;
		adapter->offered = offer->flags;
		adapter->init_unique = header->unique;
	}
	fuse_session_process_buf(adapter->session,
				 &(struct fuse_buf){.mem = bytes, .size = length});
}

bool protocol_is_sufficient(const struct adapter *adapter)
{
	return adapter->offered & FUSE_HANDLE_KILLPRIV_V2;
}
