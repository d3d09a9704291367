/* What the daemon tells the kernel unasked. */
#pragma once

#include "fs/fuse/adapter.h"

/* Voids its attributes, and those on their way. Never waits. False if it has no such inode. */
bool notify_expire(const struct adapter *adapter, uint64_t ino);
/* Has it queue again the requests that were read and not answered. False if it cannot. */
bool notify_resend(const struct adapter *adapter);

/*
 * The next two wait for page locks, which requests hold until they are answered, and cannot be
 * killed meanwhile. A thread first takes its own place among the handover's page waiters.
 */
void notify_enrol(struct handover *handover, unsigned place);
/*
 * Dirty pages are written back first. A length of 0 means all the rest. A write that has filled a
 * page and not yet been sent would be missing from it when it is read again, so the kernel should
 * be holding the inode's lock.
 */
bool notify_drop_pages(const struct adapter *adapter, uint64_t ino, uint64_t offset,
		       uint64_t length);
/* Raises its size, and changes no page. */
void notify_size(const struct adapter *adapter, uint64_t ino, uint64_t size);
/* Makes those two do nothing, and waits for the threads that are in them. */
void notify_end_page_waits(struct adapter *adapter);
