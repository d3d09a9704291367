/*
 * The in-process client, as libnvtier and the preloaded library use it. It may run in a signal
 * handler or a forked child, so it takes no lock and never calls malloc. Its own system calls are
 * raw ones, which no preloaded library sees.
 */
#pragma once

#include <sys/uio.h>

#include "meta/util/base.h"

enum { OWN_OFFSET = -1 };

/* For a call to which -1 is as invalid as any other negative offset. */
static inline off_t positioned(off_t offset)
{
	return offset < 0 ? OWN_OFFSET - 1 : offset;
}

struct call {
	int fd;
	bool writes;
	const struct iovec *parts;
	int count;
	off_t offset; /* or OWN_OFFSET */
	int flags;    /* RWF_ */
	/* The program's own call. It returns as a system call does, and so do the next two. */
	ssize_t (*real)(const struct call *call);
};

ssize_t client_transfer(const struct call *call);
int client_sync(int fd, int (*real)(int fd));

/* 0, or a negative errno. */
int client_attach(int fd);
/* The number may now mean another file. */
void client_forget(int fd);
/* RLIMIT_FSIZE may have changed. */
void client_check_limits(void);
