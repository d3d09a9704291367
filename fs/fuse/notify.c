#include "fs/fuse/notify.h"

#include <errno.h>
#include <sys/uio.h>

#include "meta/util/blocking.h"

enum { NOTIFY_RESEND = 7, RESEND_FLAG_BIT = 39 /* both from Linux 6.9 */, PAUSE_US = 200 };

static _Thread_local struct page_waiter *own_place;
static _Thread_local pid_t own_thread;

static int notify(const struct adapter *adapter, int code, void *body, size_t length)
{
	/* The one byte of a store is at an address that cannot be read: see notify_size. */
	size_t data_bytes = code == FUSE_NOTIFY_STORE;
	struct fuse_out_header header = {.len = (uint32_t)(sizeof header + length + data_bytes),
					 .error = code};
	struct iovec parts[] = {{&header, sizeof header}, {body, length}, {NULL, data_bytes}};
	return writev(fuse_session_fd(adapter->session), parts, COUNT_OF(parts)) < 0 ? -errno : 0;
}

bool notify_expire(const struct adapter *adapter, uint64_t ino)
{
	struct fuse_notify_inval_inode_out body = {.ino = ino, .off = -1};
	return notify(adapter, FUSE_NOTIFY_INVAL_INODE, &body, sizeof body) != -ENOENT;
}

bool notify_resend(const struct adapter *adapter)
{
	return adapter->offered >> RESEND_FLAG_BIT & 1 &&
	       notify(adapter, NOTIFY_RESEND, NULL, 0) == 0;
}

void notify_enrol(struct handover *handover, unsigned place)
{
	own_place = &handover->page_waiters[place];
	own_thread = gettid();
}

static bool notify_waiting(const struct adapter *adapter, int code, void *body, size_t length)
{
	own_place->thread = own_thread;
	bool is_done = !adapter->waits_for_no_page && notify(adapter, code, body, length) == 0;
	atomic_store_explicit(&own_place->thread, 0, memory_order_release);
	return is_done;
}

bool notify_drop_pages(const struct adapter *adapter, uint64_t ino, uint64_t offset,
		       uint64_t length)
{
	struct fuse_notify_inval_inode_out body = {ino, (int64_t)offset, (int64_t)length};
	blocking_ahead();
	return notify_waiting(adapter, FUSE_NOTIFY_INVAL_INODE, &body, sizeof body);
}

/*
 * The kernel raises the size before it copies the byte, and then fails to. A byte that it could
 * copy might go over a newer one in a valid page, or make a page valid.
 */
void notify_size(const struct adapter *adapter, uint64_t ino, uint64_t size)
{
	struct fuse_notify_store_out body = {.nodeid = ino, .offset = size - 1, .size = 1};
	notify_waiting(adapter, FUSE_NOTIFY_STORE, &body, sizeof body);
}

void notify_end_page_waits(struct adapter *adapter)
{
	adapter->waits_for_no_page = true;
	for (size_t i = 0; i < COUNT_OF(adapter->handover->page_waiters); i++)
		while (adapter->handover->page_waiters[i].thread)
			usleep(PAUSE_US);
}
