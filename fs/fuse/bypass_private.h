/* What bypass.c, the kernel's side, shares with bypass_client.c. */
#pragma once

#include "fs/fuse/bypass.h"

enum bypass_state {
	DISARMED,
	DROPPING,
	DROPPED, /* but an older kernel may still be writing copies of its pages back */
	ARMED,
};

struct bypass {
	struct adapter *adapter;
	struct file_state *file;
	uint64_t ino;
	atomic_uint detours;		 /* rises only under `turn` */
	atomic_uint calls;		 /* since it was last armed */
	atomic_uint announcements;	 /* sizes on their way to the kernel */
	_Atomic uint64_t cached_read_ns; /* when a client was last sent to the kernel to read */
	pthread_mutex_t turn;

	pthread_mutex_t gate; /* changes to all below */
	_Atomic enum bypass_state state;
	atomic_bool may_have_been_read; /* into the page cache, since it was last armed */
	bool awaits_arming;
	uint64_t drops;
	unsigned attempts;
	uint64_t attempt_ns;
	_Atomic uint64_t next_attempt_ns;
	unsigned resizers;
	/* Cleared by a request that holds the inode's lock, as the resize did. */
	bool may_be_resized;
	bool has_grown;	     /* since the last write from the kernel, */
	uint64_t grown_from; /* which may have left the kernel with this size */
	bool is_misplacing;  /* its last append came at a stale size */
};

/* Under the gate. Each attempt empties the kernel's cache of the file, so vain ones grow rare. */
bool bypass_may_attempt(struct bypass *bypass);
void bypass_await_zero(const atomic_uint *count, uint64_t patience_ns);
