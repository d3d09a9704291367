#include "fs/fuse/protocol.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

enum {
	OPCODE_TMPFILE = 51,
	BACKGROUND_REQUESTS = DESKS * 3 / 4,
	MINOR_OF_LINUX_6_14 = 42,
	MINOR_OF_LINUX_6_16 = 44
};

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
	adapter->waits_for_writeback = connection->proto_minor >= MINOR_OF_LINUX_6_16;
}

void protocol_handlers(struct fuse_lowlevel_ops *handlers)
{
	*handlers = (struct fuse_lowlevel_ops){.init = on_init};
	name_handlers(handlers);
	inode_handlers(handlers);
	handle_handlers(handlers);
	ioctl_handlers(handlers);
	data_handlers(handlers);
}

/* Once it has been sent, the request may no longer mean what it did, so it is never done again. */
static void keep_reply(struct desk *desk, const struct iovec *parts, int count)
{
	const struct fuse_out_header *header = parts[0].iov_base;
	if (!desk || header->unique != desk->taken || header->len > sizeof desk->reply)
		return;
	uint8_t *end = desk->reply;
	for (int i = 0; i < count; i++)
		if (parts[i].iov_len)
			end = mempcpy(end, parts[i].iov_base, parts[i].iov_len);
	atomic_store_explicit(&desk->reply_bytes, header->len, memory_order_release);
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
		terms->flags |= (uint32_t)adapter->offered & FUSE_HANDLE_KILLPRIV_V2;
		/* While the connection counts as congested, syncfs passes over dirty files. */
		terms->congestion_threshold = UINT16_MAX;
		adapter->init_unique = 0;
		if (adapter->is_resuming)
			return header->len;
	}
	keep_reply(current_request.desk, parts, count);
	return writev(fd, parts, count);
}

static ssize_t receive_request(int fd, void *bytes, size_t capacity, UNUSED void *context)
{
	return read(fd, bytes, capacity);
}

int protocol_attach(struct adapter *adapter, int fd)
{
	struct fuse_custom_io io = {.writev = send_reply, .read = receive_request};
	return fuse_session_custom_io(adapter->session, &io, fd);
}

void protocol_answer(const struct adapter *adapter, uint64_t unique, int result)
{
	struct fuse_out_header header = {.len = sizeof header, .error = result, .unique = unique};
	/* It fails only if nobody waits any more. */
	(void)!write(fuse_session_fd(adapter->session), &header, sizeof header);
}

static void process(const struct adapter *adapter, struct fuse_in_header *header)
{
	fuse_session_process_buf(adapter->session,
				 &(struct fuse_buf){.mem = header, .size = header->len});
}

void protocol_init(struct adapter *adapter)
{
	struct fuse_in_header *header = (void *)adapter->handover->init;
	const struct fuse_init_in *offer = (const void *)(header + 1);
	adapter->offered = offer->flags;
	if (offer->flags & FUSE_INIT_EXT)
		adapter->offered |= (uint64_t)offer->flags2 << 32;
	adapter->init_unique = header->unique;
	process(adapter, header);
}

/* It has the arguments and the reply of a create. The desk keeps it as it came. */
static void process_tmpfile(const struct adapter *adapter, const struct fuse_in_header *header)
{
	struct fuse_in_header *copy = memcpy(current_request.room, header, header->len);
	copy->opcode = FUSE_CREATE;
	current_request.is_tmpfile = true;
	process(adapter, copy);
}

static void route(struct adapter *adapter, struct fuse_in_header *header)
{
	const void *body = header + 1;
	switch (header->opcode) {
	case FUSE_SYNCFS:
		protocol_answer(adapter, header->unique, errno_for_kernel(fs_sync(adapter->fs)));
		return;
	case FUSE_DESTROY:
		adapter->handover->destroy_unique = header->unique;
		return;
	case OPCODE_TMPFILE:
		process_tmpfile(adapter, header);
		return;
	case FUSE_WRITE:
		current_request.lacks_fsetid =
			((const struct fuse_write_in *)body)->write_flags & FUSE_WRITE_KILL_SUIDGID;
		break;
	case FUSE_SETATTR:
		current_request.lacks_fsetid =
			((const struct fuse_setattr_in *)body)->valid & FATTR_KILL_SUIDGID;
		break;
	default:
		break;
	}
	process(adapter, header);
}

void protocol_take(struct desk *desk)
{
	atomic_store_explicit(&desk->receipt.log_end, 0, memory_order_relaxed);
	atomic_store_explicit(&desk->reply_bytes, 0, memory_order_relaxed);
	atomic_store_explicit(&desk->taken, desk_request(desk)->unique, memory_order_release);
}

void protocol_dispatch(struct adapter *adapter, struct desk *desk, struct request request)
{
	struct fuse_in_header *header = desk_request(desk);
	current_request = request;
	current_request.room = desk_room(desk);
	current_request.unique = header->unique;
	current_request.desk = desk;
	/* A FORGET of references that were never counted here can take those that were. */
	bool pins = header->opcode != FUSE_FORGET && fs_is_inherited(adapter->fs, header->nodeid);
	if (pins) {
		fs_pin(adapter->fs, header->nodeid);
		fs_adopt(adapter->fs, header->nodeid);
	}
	fs_use_receipt(&desk->receipt);
	route(adapter, header);
	fs_use_receipt(NULL);
	if (pins)
		fs_unpin(adapter->fs, header->nodeid);
	current_request.desk = NULL;
	atomic_store_explicit(&desk->finished, header->unique, memory_order_release);
}

bool protocol_is_sufficient(const struct adapter *adapter)
{
	return adapter->offered & FUSE_HANDLE_KILLPRIV_V2;
}
