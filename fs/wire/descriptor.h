/* Messages with a descriptor attached, on a Unix socket. */
#pragma once

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

union rights {
	struct cmsghdr header;
	char room[CMSG_SPACE(sizeof(int))];
};

/* `fd` may be -1. Never waits. */
static inline int send_with_descriptor(int socket, void *bytes, size_t length, int fd)
{
	union rights rights = {0};
	struct iovec part = {bytes, length};
	struct msghdr message = {.msg_iov = &part, .msg_iovlen = 1};
	if (fd >= 0) {
		rights.header = (struct cmsghdr){.cmsg_len = CMSG_LEN(sizeof fd),
						 .cmsg_level = SOL_SOCKET,
						 .cmsg_type = SCM_RIGHTS};
		memcpy(CMSG_DATA(&rights.header), &fd, sizeof fd);
		message.msg_control = &rights;
		message.msg_controllen = sizeof rights;
	}
	return sendmsg(socket, &message, MSG_NOSIGNAL | MSG_DONTWAIT) < 0 ? -errno : 0;
}

/* Returns the length. `*fd` is -1 if none came. No thread is cancelled here. */
static inline ssize_t receive_with_descriptor(int socket, void *bytes, size_t capacity, int flags,
					      int *fd)
{
	union rights rights = {0};
	struct iovec part = {bytes, capacity};
	struct msghdr message = {.msg_iov = &part,
				 .msg_iovlen = 1,
				 .msg_control = &rights,
				 .msg_controllen = CMSG_LEN(sizeof *fd)};
	ssize_t length = TEMP_FAILURE_RETRY(
		syscall(SYS_recvmsg, socket, &message, flags | MSG_CMSG_CLOEXEC));
	*fd = -1;
	if (length >= 0 && rights.header.cmsg_type == SCM_RIGHTS &&
	    rights.header.cmsg_len == CMSG_LEN(sizeof *fd))
		memcpy(fd, CMSG_DATA(&rights.header), sizeof *fd);
	return length;
}
