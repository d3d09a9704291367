/*
 * The floor: the least a durable FUSE filesystem could do. Every name is a file, a write is
 * persisted into a ring, and a read returns whatever the ring holds. It polls the channel, takes no
 * fsync requests and negotiates HANDLE_KILLPRIV_V2, so a commit is one request. It speaks the
 * kernel's protocol itself, which leaves out even libfuse's cost. Needs root; ends when unmounted.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <libpmem.h>
#include <linux/fuse.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

enum {
	PAGE_BYTES = 4096,
	REQUEST_BYTES = 1 << 20,
	RING_BYTES = 64 << 20,
	POLLS_BEFORE_SLEEP = 200,
	CACHE_SECONDS = 86400,
};

static _Alignas(PAGE_BYTES) char ring[RING_BYTES + REQUEST_BYTES];
static size_t ring_head;
static uint64_t file_bytes;
static uint32_t open_flags = FOPEN_KEEP_CACHE;
static int channel;

static void answer(const struct fuse_in_header *request, int error, void *body, size_t length)
{
	struct fuse_out_header header = {.len = (uint32_t)(sizeof header + length),
					 .error = -error,
					 .unique = request->unique};
	struct iovec parts[] = {{&header, sizeof header}, {body, length}};

	/* ENOENT: the request was interrupted or the mount has gone. */
	if (writev(channel, parts, 2) < 0 && errno != ENOENT)
		err(1, "reply");
}

static struct fuse_attr attributes_of(uint64_t node)
{
	return (struct fuse_attr){.ino = node,
				  .size = file_bytes,
				  .nlink = 1,
				  .mode = node == FUSE_ROOT_ID ? S_IFDIR | 0755 : S_IFREG | 0644};
}

/* Jobs that shared an inode would wait for its lock in the kernel. */
static uint64_t node_named(const char *name)
{
	return FUSE_ROOT_ID + (unsigned char)name[strlen(name) - 1];
}

static void negotiate(const struct fuse_in_header *request, const struct fuse_init_in *offer)
{
	struct fuse_init_out terms = {
		.major = FUSE_KERNEL_VERSION,
		.minor = FUSE_KERNEL_MINOR_VERSION,
		.max_readahead = offer->max_readahead,
		.flags = offer->flags & (FUSE_ASYNC_READ | FUSE_BIG_WRITES | FUSE_MAX_PAGES |
					 FUSE_HANDLE_KILLPRIV_V2),
		.max_write = REQUEST_BYTES,
		.max_pages = REQUEST_BYTES / PAGE_BYTES,
	};

	answer(request, 0, &terms, sizeof terms);
}

static void persist(const struct fuse_in_header *request, const struct fuse_write_in *writing)
{
	struct fuse_write_out written = {.size = writing->size};

	pmem_memcpy_persist(ring + ring_head, writing + 1, writing->size);
	ring_head = (ring_head + writing->size) % RING_BYTES;
	if (file_bytes < writing->offset + writing->size)
		file_bytes = writing->offset + writing->size;
	answer(request, 0, &written, sizeof written);
}

static void serve(const struct fuse_in_header *request)
{
	const void *argument = request + 1;

	switch (request->opcode) {
	case FUSE_INIT:
		negotiate(request, argument);
		break;
	case FUSE_LOOKUP: {
		uint64_t node = node_named(argument);
		struct fuse_entry_out entry = {.nodeid = node,
					       .entry_valid = CACHE_SECONDS,
					       .attr_valid = CACHE_SECONDS,
					       .attr = attributes_of(node)};

		answer(request, 0, &entry, sizeof entry);
		break;
	}
	case FUSE_GETATTR: {
		struct fuse_attr_out status = {.attr_valid = CACHE_SECONDS,
					       .attr = attributes_of(request->nodeid)};

		answer(request, 0, &status, sizeof status);
		break;
	}
	case FUSE_OPEN: {
		struct fuse_open_out opened = {.open_flags = open_flags};

		answer(request, 0, &opened, sizeof opened);
		break;
	}
	case FUSE_READ: {
		const struct fuse_read_in *reading = argument;

		answer(request, 0, ring + reading->offset % RING_BYTES, reading->size);
		break;
	}
	case FUSE_WRITE:
		persist(request, argument);
		break;
	case FUSE_FORGET:
	case FUSE_BATCH_FORGET:
	case FUSE_INTERRUPT:
		break;
	default: /* the kernel then stops sending fsync, flush and getxattr */
		answer(request, ENOSYS, NULL, 0);
	}
}

static void mount_at(const char *mountpoint)
{
	char options[128];

	channel = open("/dev/fuse", O_RDWR | O_NONBLOCK | O_CLOEXEC);
	if (channel < 0)
		err(1, "/dev/fuse");
	snprintf(options, sizeof options,
		 "fd=%d,rootmode=%o,user_id=%u,group_id=%u,default_permissions", channel, S_IFDIR,
		 getuid(), getgid());
	if (mount("floor", mountpoint, "fuse.floor", MS_NOSUID | MS_NODEV, options))
		err(1, "mount %s", mountpoint);
}

int main(int argc, char **argv)
{
	static _Alignas(struct fuse_in_header) char request[REQUEST_BYTES + PAGE_BYTES];
	bool direct = argc == 3 && strcmp(argv[1], "--direct-io") == 0;

	if (argc != 2 + direct)
		errx(2, "usage: bench_floor [--direct-io] MOUNTPOINT");
	if (direct)
		open_flags |= FOPEN_DIRECT_IO;
	memset(ring, 1, sizeof ring);
	mount_at(argv[argc - 1]);

	for (unsigned polls = 0;;) {
		struct pollfd readable = {.fd = channel, .events = POLLIN};

		if (read(channel, request, sizeof request) > 0) {
			serve((const void *)request);
			polls = 0;
		} else if (errno == ENODEV) {
			return 0;
		} else if (errno != EAGAIN && errno != EINTR && errno != ENOENT) {
			err(1, "read a request");
		} else if (++polls > POLLS_BEFORE_SLEEP) {
			poll(&readable, 1, -1);
		}
	}
}
