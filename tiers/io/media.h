/* One NVM device, whatever it is made of. */
#pragma once

#include <limits.h>
#include <sys/uio.h>

#include "meta/util/error.h"

enum media_kind { MEDIA_DAX, MEDIA_FILE, MEDIA_BLOCK, MEDIA_EMULATED };

struct media {
	enum media_kind kind;
	uint8_t *map;  /* of all of it when it is byte-addressable, otherwise NULL */
	uint64_t size; /* of the file or device */
	int fd;	       /* holds the lock */
	int direct_fd; /* O_DIRECT where the filesystem allows it */
	dev_t disk;    /* the device it is, or is on */
	bool is_device;
	bool is_volatile;
	char path[PATH_MAX];
};

enum media_flag { MEDIA_EMULATE = 1 << 0, MEDIA_READ_ONLY = 1 << 1, MEDIA_CREATE = 1 << 2 };

/* Opens and locks. MEDIA_CREATE makes a missing file, empty. -EBUSY if another holds it. */
MUST_CHECK int media_open(struct media *media, const char *path, unsigned flags,
			  struct error *error);
/* Gives a file exactly `size` allocated and written bytes; what it held within them stays. */
MUST_CHECK int media_resize(struct media *media, uint64_t size, struct error *error);
void media_close(struct media *media);
const char *media_kind_name(enum media_kind kind);

/* Through the kernel's cache on file and block media: what is written survives a killed daemon. */
MUST_CHECK int media_read(const struct media *media, uint64_t offset, void *buffer, size_t length);
MUST_CHECK int media_write(const struct media *media, uint64_t offset, const struct iovec *parts,
			   int count);
/* Starts reading a range into the kernel's cache, and does not wait. */
void media_prefetch(const struct media *media, uint64_t offset, uint64_t length);
/* Takes the page faults of a mapped range now, so that no commit has to. */
void media_prefault(const struct media *media, uint64_t offset, uint64_t length);
/* Makes writes durable: on byte-addressable media, those of the calling thread. */
MUST_CHECK int media_sync(const struct media *media);

/* The same past the kernel's cache. Offsets, lengths and addresses are multiples of 4 KiB. */
MUST_CHECK int media_read_direct(const struct media *media, uint64_t offset, void *buffer,
				 size_t length);
MUST_CHECK int media_write_direct(const struct media *media, uint64_t offset,
				  const struct iovec *parts, int count);
MUST_CHECK int media_sync_direct(const struct media *media);
