/* What nvtier-run preloads: libc's functions, each of which falls back on the next of its name. */
#include <assert.h>
#include <dlfcn.h>
#include <errno.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/resource.h>
#include <unistd.h>

#include "tools/client/call.h"

static_assert(sizeof(long) == sizeof(off_t), "each function is also its 64-bit variant");

#define HOOKED(X) \
	X(read) \
	X(write) \
	X(pread) \
	X(pwrite) \
	X(readv) \
	X(writev) \
	X(preadv) \
	X(pwritev) \
	X(preadv2) \
	X(pwritev2) X(fsync) X(fdatasync) X(close) X(dup2) X(dup3) X(fclose) X(setrlimit) X(prlimit)

#define DECLARE_NEXT(name) static void *_Atomic next_##name;
HOOKED(DECLARE_NEXT)

static void *find_next(void *_Atomic *found, const char *name)
{
	if (!*found)
		*found = dlsym(RTLD_NEXT, name);
	return *found;
}
#define NEXT(name) ((__typeof__(&(name)))find_next(&next_##name, #name))

/* dlsym is not safe in a signal handler. Other constructors may come first, though. */
__attribute__((constructor)) static void find_all(void)
{
#define FIND_NEXT(name) (void)NEXT(name);
	HOOKED(FIND_NEXT)
}

/* By label, since the headers rename some of these and define others. */
#define EXPORT(hook, symbol) \
	__typeof__(hook) exported_##symbol __asm__(#symbol) __attribute__((alias(#hook)))

static ssize_t real_plain(const struct call *call)
{
	const struct iovec *part = call->parts;
	return call->writes ? NEXT(write)(call->fd, part->iov_base, part->iov_len)
			    : NEXT(read)(call->fd, part->iov_base, part->iov_len);
}

static ssize_t real_positioned(const struct call *call)
{
	const struct iovec *part = call->parts;
	return call->writes ? NEXT(pwrite)(call->fd, part->iov_base, part->iov_len, call->offset)
			    : NEXT(pread)(call->fd, part->iov_base, part->iov_len, call->offset);
}

static ssize_t real_vectored(const struct call *call)
{
	return (call->writes ? NEXT(writev) : NEXT(readv))(call->fd, call->parts, call->count);
}

static ssize_t real_vectored_at(const struct call *call)
{
	return (call->writes ? NEXT(pwritev) : NEXT(preadv))(call->fd, call->parts, call->count,
							     call->offset);
}

static ssize_t real_flagged(const struct call *call)
{
	return (call->writes ? NEXT(pwritev2) : NEXT(preadv2))(call->fd, call->parts, call->count,
							       call->offset, call->flags);
}

static ssize_t on_read(int fd, void *buffer, size_t length)
{
	struct iovec part = {buffer, length};
	return client_transfer(&(struct call){fd, false, &part, 1, OWN_OFFSET, 0, real_plain});
}
EXPORT(on_read, read);

static ssize_t on_write(int fd, const void *bytes, size_t length)
{
	struct iovec part = {(void *)bytes, length};
	return client_transfer(&(struct call){fd, true, &part, 1, OWN_OFFSET, 0, real_plain});
}
EXPORT(on_write, write);

static ssize_t on_pread(int fd, void *buffer, size_t length, off_t offset)
{
	struct iovec part = {buffer, length};
	return client_transfer(
		&(struct call){fd, false, &part, 1, positioned(offset), 0, real_positioned});
}
EXPORT(on_pread, pread);
EXPORT(on_pread, pread64);

static ssize_t on_pwrite(int fd, const void *bytes, size_t length, off_t offset)
{
	struct iovec part = {(void *)bytes, length};
	return client_transfer(
		&(struct call){fd, true, &part, 1, positioned(offset), 0, real_positioned});
}
EXPORT(on_pwrite, pwrite);
EXPORT(on_pwrite, pwrite64);

_Noreturn void __chk_fail(void);

static ssize_t on_checked_read(int fd, void *buffer, size_t length, size_t capacity)
{
	if (length > capacity)
		__chk_fail();
	return on_read(fd, buffer, length);
}
EXPORT(on_checked_read, __read_chk);

static ssize_t on_checked_pread(int fd, void *buffer, size_t length, off_t offset, size_t capacity)
{
	if (length > capacity)
		__chk_fail();
	return on_pread(fd, buffer, length, offset);
}
EXPORT(on_checked_pread, __pread_chk);
EXPORT(on_checked_pread, __pread64_chk);

static ssize_t on_readv(int fd, const struct iovec *parts, int count)
{
	return client_transfer(
		&(struct call){fd, false, parts, count, OWN_OFFSET, 0, real_vectored});
}
EXPORT(on_readv, readv);

static ssize_t on_writev(int fd, const struct iovec *parts, int count)
{
	return client_transfer(
		&(struct call){fd, true, parts, count, OWN_OFFSET, 0, real_vectored});
}
EXPORT(on_writev, writev);

static ssize_t on_preadv(int fd, const struct iovec *parts, int count, off_t offset)
{
	return client_transfer(
		&(struct call){fd, false, parts, count, positioned(offset), 0, real_vectored_at});
}
EXPORT(on_preadv, preadv);
EXPORT(on_preadv, preadv64);

static ssize_t on_pwritev(int fd, const struct iovec *parts, int count, off_t offset)
{
	return client_transfer(
		&(struct call){fd, true, parts, count, positioned(offset), 0, real_vectored_at});
}
EXPORT(on_pwritev, pwritev);
EXPORT(on_pwritev, pwritev64);

static ssize_t on_preadv2(int fd, const struct iovec *parts, int count, off_t offset, int flags)
{
	return client_transfer(
		&(struct call){fd, false, parts, count, offset, flags, real_flagged});
}
EXPORT(on_preadv2, preadv2);
EXPORT(on_preadv2, preadv64v2);

static ssize_t on_pwritev2(int fd, const struct iovec *parts, int count, off_t offset, int flags)
{
	return client_transfer(&(struct call){fd, true, parts, count, offset, flags, real_flagged});
}
EXPORT(on_pwritev2, pwritev2);
EXPORT(on_pwritev2, pwritev64v2);

static int on_fsync(int fd)
{
	return client_sync(fd, NEXT(fsync));
}
EXPORT(on_fsync, fsync);

static int on_fdatasync(int fd)
{
	return client_sync(fd, NEXT(fdatasync));
}
EXPORT(on_fdatasync, fdatasync);

static int on_close(int fd)
{
	client_forget(fd);
	return NEXT(close)(fd);
}
EXPORT(on_close, close);

static int on_dup2(int from, int to)
{
	client_forget(to);
	return NEXT(dup2)(from, to);
}
EXPORT(on_dup2, dup2);

static int on_dup3(int from, int to, int flags)
{
	client_forget(to);
	return NEXT(dup3)(from, to, flags);
}
EXPORT(on_dup3, dup3);

static int on_fclose(FILE *stream)
{
	int error = errno;
	client_forget(fileno(stream));
	errno = error;
	return NEXT(fclose)(stream);
}
EXPORT(on_fclose, fclose);

static int on_setrlimit(__rlimit_resource_t resource, const struct rlimit *limit)
{
	int result = NEXT(setrlimit)(resource, limit);
	client_check_limits();
	return result;
}
EXPORT(on_setrlimit, setrlimit);
EXPORT(on_setrlimit, setrlimit64);

static int on_prlimit(pid_t process, enum __rlimit_resource resource, const struct rlimit *limit,
		      struct rlimit *former)
{
	int result = NEXT(prlimit)(process, resource, limit, former);
	client_check_limits();
	return result;
}
EXPORT(on_prlimit, prlimit);
EXPORT(on_prlimit, prlimit64);
