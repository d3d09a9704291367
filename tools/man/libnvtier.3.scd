libnvtier(3) "nvtierfs @VERSION@"

# NAME

libnvtier - read and write files on nvtierfs through shared memory

# SYNOPSIS

```
#include <nvtier.h>    /* cc ... $(pkg-config --cflags --libs nvtier) */

int nvtier_attach(int fd);
void nvtier_detach(int fd);

ssize_t nvtier_read(int fd, void *buffer, size_t length);
ssize_t nvtier_write(int fd, const void *bytes, size_t length);
ssize_t nvtier_pread(int fd, void *buffer, size_t length, int64_t offset);
ssize_t nvtier_pwrite(int fd, const void *bytes, size_t length,
                      int64_t offset);
ssize_t nvtier_preadv2(int fd, const struct iovec *parts, int count,
                       int64_t offset, int flags);
ssize_t nvtier_pwritev2(int fd, const struct iovec *parts, int count,
                        int64_t offset, int flags);
int nvtier_fsync(int fd);
int nvtier_fdatasync(int fd);
```

# DESCRIPTION

Each transfer and sync takes an ordinary descriptor, and means what the system
call of the same name does. Where it cannot use shared memory, on any other
filesystem too, it makes that call. They may be mixed freely with system calls on
the same file, and are safe in threads, in signal handlers and after *fork*(2).

*nvtier\_attach* prepares a descriptor, as its first use otherwise would. A file
grows through shared memory only while every descriptor that can write it is
attached. *nvtier\_detach* forgets one, which stays open: call it before *close*(2).

*RLIMIT\_FSIZE* is read when a descriptor is attached. docs/client.md lists the few
other differences from the system calls.

# RETURN VALUE

*nvtier\_attach* returns 0, or -1 with _errno_ *EBADF*, or *ENOTSUP* unless _fd_ is a
regular file on nvtierfs. The others return as their system calls do, and fail with
*ENOTCONN* if the daemon has died and no other is coming.

# SEE ALSO

*nvtier-run*(1), *preadv2*(2), *fsync*(2)
