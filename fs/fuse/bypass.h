/*
 * Keeps what in-process clients do to a file coherent with what the kernel believes of it.
 * docs/client.md gives the reasons.
 *
 * 1. A client writes only while the file is armed: the kernel has no valid page of it.
 * 2. A request that fills or comes from the page cache disarms the file before it is served. Arming
 *    happens inside a request for which the kernel holds the inode's lock.
 * 3. Before a client's write returns, the kernel has the new size, and no older attributes.
 * 4. A client extends the file only while the kernel is neither about to append at the size it has,
 *    nor to set a size that it was told earlier.
 * 5. An append that comes at a stale size all the same goes to the true end.
 *
 * The locks, in order: `turn`, held by a client through its notifications, which requests from the
 * kernel never take; `gate`, never held while waiting for the kernel; then the inode's.
 */
#pragma once

#include "fs/fuse/adapter.h"
#include "fs/fuse/file_state.h"

/* The kernel's side. All of it is cheap for a file that no client has attached. */

void bypass_disarm(struct file_state *file);
/* After a handle for writing has been counted, and before its opener hears of it. */
void bypass_await_growth(struct file_state *file);
/* Around a request whose answer sets the kernel's size. Pass on what the first returns. */
struct bypass *bypass_begin_resize(struct fs *fs, uint64_t ino);
void bypass_end_resize(struct bypass *bypass);
/* Before a write that is not a writeback. Returns whether it must go to the end of the file. */
bool bypass_begin_kernel_write(struct file_state *file, struct handle_entry *entry, bool appends,
			       uint64_t offset);
/* After that returned true and the write succeeded: whether it went elsewhere than was asked. */
void bypass_end_kernel_write(struct file_state *file, bool was_moved);
/* Gives the kernel the true size, and drops any valid pages in the range. Waits for page locks. */
void bypass_repair(struct bypass *bypass, struct range pages);
/* For WIRE_ARMING_OFFSET. Does nothing unless a client has been asked to. Waits for page locks. */
void bypass_arm(struct file_state *file);
/* The handle's writes are never moved again, and the file does not grow by clients while it is
 * open. */
void bypass_give_up(struct file_state *file, struct handle_entry *entry);

/* The clients' side. */

struct bypass *bypass_attach(struct adapter *adapter, struct file_state *file, uint64_t ino);
/* The same for a file that was attached to the last daemon, which may have been extending it. */
void bypass_inherit(struct adapter *adapter, struct file_state *file, uint64_t ino,
		    bool was_being_written);

/* A detour is an append that a client is sending through the kernel. */
void bypass_begin_detour(struct bypass *bypass);
void bypass_end_detour(struct bypass *bypass);

/* What one mailbox knows of its client's part in arming. */
struct arming {
	unsigned flags; /* of the request */
	uint64_t drops; /* how often the file's pages had been dropped when it was last asked to arm
			 */
};

/* If it answers OUTCOME_USE_KERNEL to an append, the detour has begun. */
struct wire_answer bypass_write(struct bypass *bypass, struct writing writing,
				struct arming *arming);
/* OUTCOME_DONE if a client may read it here. */
struct wire_answer bypass_admit_read(struct bypass *bypass, struct arming *arming);
bool bypass_admits_sync(struct bypass *bypass);
