/* The terms agreed with the kernel, and the parts of its protocol that libfuse 3.14 lacks. */
#include <errno.h>
#include <linux/fuse.h>
#include <unistd.h>

#include "fs/fuse/adapter.h"

#ifndef FUSE_DIRECT_IO_ALLOW_MMAP
#define FUSE_DIRECT_IO_ALLOW_MMAP (UINT64_C(1) << 36)
#endif

enum { OPCODE_TMPFILE = 51, BACKGROUND_REQUESTS = 64 };

_Thread_local struct request current_request;

static void on_init(void *context, struct fuse_conn_info *connection)
{
	struct server *server = context;
	/*
	 * Not the writeback cache: a write that has returned must be in the log. Not atomic
	 * O_TRUNC: the kernel would not hold back pages on their way here. Locks stay the kernel's.
	 */
	connection->want = connection->capable &
			   (FUSE_CAP_ASYNC_READ | FUSE_CAP_ASYNC_DIO | FUSE_CAP_PARALLEL_DIROPS |
			    FUSE_CAP_EXPORT_SUPPORT | FUSE_CAP_POSIX_ACL | FUSE_CAP_DONT_MASK |
			    FUSE_CAP_READDIRPLUS | FUSE_CAP_READDIRPLUS_AUTO |
			    FUSE_CAP_CACHE_SYMLINKS | FUSE_CAP_EXPLICIT_INVAL_DATA);
	connection->max_write = (unsigned)MIN(connection->max_write, fs_max_write(server->fs));
	connection->max_background = connection->congestion_threshold = BACKGROUND_REQUESTS;
	server->coherent_direct_io = server->offered & FUSE_DIRECT_IO_ALLOW_MMAP;
}

void protocol_handlers(struct fuse_lowlevel_ops *handlers)
{
	*handlers = (struct fuse_lowlevel_ops){.init = on_init};
	name_handlers(handlers);
	inode_handlers(handlers);
	file_handlers(handlers);
}

/* HANDLE_KILLPRIV_V2 spares a getxattr before every write. */
static ssize_t send_reply(int fd, struct iovec *parts, int count, void *context)
{
	struct server *server = context;
	const struct fuse_out_header *header = parts[0].iov_base;
	if (server->init_unique && header->unique == server->init_unique && count == 2 &&
	    parts[1].iov_len >= sizeof(struct fuse_init_out)) {
		struct fuse_init_out *terms = parts[1].iov_base;
		uint64_t more =
			server->offered & (FUSE_HANDLE_KILLPRIV_V2 | FUSE_DIRECT_IO_ALLOW_MMAP);
		terms->flags |= (uint32_t)more;
		terms->flags2 |= (uint32_t)(more >> 32);
		server->init_unique = 0;
	}
	return writev(fd, parts, count);
}

static ssize_t receive_request(int fd, void *bytes, size_t capacity, UNUSED void *context)
{
	return read(fd, bytes, capacity);
}

int protocol_attach(struct server *server)
{
	struct fuse_custom_io io = {.writev = send_reply, .read = receive_request};
	return fuse_session_custom_io(server->session, &io, fuse_session_fd(server->session));
}

void protocol_dispatch(struct server *server, void *bytes, size_t length, uint8_t *room)
{
	struct fuse_in_header *header = bytes;
	const void *body = header + 1;
	current_request = (struct request){0};
	current_request.room = room;
	if (header->opcode == FUSE_WRITE) {
		const struct fuse_write_in *writing = body;
		current_request.drops_set_ids = writing->write_flags & FUSE_WRITE_KILL_SUIDGID;
	} else if (header->opcode == FUSE_SETATTR) {
		const struct fuse_setattr_in *setting = body;
		current_request.drops_set_ids = setting->valid & FATTR_KILL_SUIDGID;
	} else if (header->opcode == OPCODE_TMPFILE) {
		/* It has the arguments and the reply of a create. */
		header->opcode = FUSE_CREATE;
		current_request.is_tmpfile = true;
	} else if (header->opcode == FUSE_INIT) {
		const struct fuse_init_in *offer = body;
		server->offered = offer->flags;
		if (offer->flags & FUSE_INIT_EXT)
			server->offered |= (uint64_t)offer->flags2 << 32;
		server->init_unique = header->unique;
	}
	fuse_session_process_buf(server->session, &(struct fuse_buf){.mem = bytes, .size = length});
}

bool protocol_is_sufficient(const struct server *server)
{
	uint64_t needed = FUSE_HANDLE_KILLPRIV_V2 | FUSE_NO_OPENDIR_SUPPORT;
	return (server->offered & needed) == needed;
}
