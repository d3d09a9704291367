/*
 * libnvtier: reads and writes files on nvtierfs through shared memory, not through the kernel.
 *
 * Each function takes an ordinary descriptor and behaves as the system call of the same name,
 * errno included. Where it cannot use shared memory, on any other filesystem too, it makes that
 * call. All are safe in threads, in signal handlers and after fork. See libnvtier(3).
 */
#ifndef NVTIER_H
#define NVTIER_H

#include <stdint.h>
#include <sys/types.h>
#include <sys/uio.h>

#ifdef __cplusplus
extern "C" {
#endif

/*
 * Prepares a descriptor, as its first use otherwise would. Returns 0, or -1 with errno EBADF, or
 * ENOTSUP unless it is a regular file on nvtierfs.
 */
int nvtier_attach(int fd);
/* Forgets a descriptor, which stays open. Call it before closing one that was used here. */
void nvtier_detach(int fd);

ssize_t nvtier_read(int fd, void *buffer, size_t length);
ssize_t nvtier_write(int fd, const void *bytes, size_t length);
ssize_t nvtier_pread(int fd, void *buffer, size_t length, int64_t offset);
ssize_t nvtier_pwrite(int fd, const void *bytes, size_t length, int64_t offset);
/* An offset of -1 is the descriptor's own. `flags` takes the RWF_ flags. */
ssize_t nvtier_preadv2(int fd, const struct iovec *parts, int count, int64_t offset, int flags);
ssize_t nvtier_pwritev2(int fd, const struct iovec *parts, int count, int64_t offset, int flags);
int nvtier_fsync(int fd);
int nvtier_fdatasync(int fd);

#ifdef __cplusplus
}
#endif

#endif
