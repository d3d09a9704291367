/*
 * What a daemon leaves to its successor, in shared memory that the supervisor keeps. The daemon can
 * be killed between any two stores, so each part is valid only once one word says so.
 * docs/restarts.md gives the reasons. Any change of layout raises HANDOVER_VERSION.
 */
#pragma once

#include <linux/fuse.h>
#include <pthread.h>

#include "fs/ops/fs.h"

enum {
	HANDOVER_VERSION = 2,
	DESKS = 256,
	MAILBOXES = 2048,
	WAITING_FSYNCS = 256,
	VERDICTS = 4096,
	HANDLE_INDEX_BITS = 22,
	SETTINGS = 16,
	REQUEST_DATA_BYTES = 1024 * 1024,
	WRITE_HEADER_BYTES = sizeof(struct fuse_in_header) + sizeof(struct fuse_write_in),
};

/* Where one worker has the kernel's request. The unique in its header tells how far that has got.
 */
struct desk {
	_Atomic uint64_t taken;	   /* it was read whole; the receipt and reply are about it */
	_Atomic uint64_t finished; /* it has been answered */
	struct receipt receipt;
	_Atomic uint32_t reply_bytes; /* 0 until it is about to be sent, or if it is too long */
	uint8_t reply[512];
	/* The request begins near the end of the first page, so that a write's data is aligned. */
	_Alignas(PAGE_BYTES) uint8_t pages[2 * PAGE_BYTES + REQUEST_DATA_BYTES];
};

static inline struct fuse_in_header *desk_request(struct desk *desk)
{
	return (void *)(desk->pages + PAGE_BYTES - WRITE_HEADER_BYTES);
}

/* Page-aligned, for the reply to a request that carries no data. */
static inline uint8_t *desk_room(struct desk *desk)
{
	return desk->pages + 2 * PAGE_BYTES;
}

/* The write that one mailbox has in hand. */
struct mailbox_desk {
	_Alignas(128) _Atomic uint64_t key; /* 0 if there is none */
	struct receipt receipt;
};

/* A client's write that had effect, and that a killed daemon may not have answered. */
struct verdict {
	uint64_t key, offset, generation;
};

enum handle_use {
	HANDLE_PLAIN,
	HANDLE_ATTACHED, /* to an in-process client */
	HANDLE_MIXED,	 /* the same, but it has also appended behind that client's back */
	HANDLE_GIVEN_UP, /* the same, but a write of it may ignore O_APPEND, or append without it */
};

struct handle_entry {
	_Atomic uint64_t handle; /* 0 if the entry is free */
	uint64_t ino;
	uint64_t opener; /* the request's unique */
	uint64_t secret, ticket, proof;
	_Atomic uint32_t use;
};

struct handover {
	uint32_t version;
	/* Robust, and held by the daemon's first thread, which never waits for a page. */
	pthread_mutex_t lifeline;
	pid_t daemon; /* the last to hold it */
	/* Threads that are in a notification which waits for a page's lock. */
	struct page_waiter {
		_Alignas(64) _Atomic pid_t thread;
	} page_waiters[DESKS + MAILBOXES + 1];

	uint64_t mount_id;
	_Atomic uint64_t generation; /* how many daemons have served before this one */
	uint64_t death_ns;	     /* when the last one died unasked, or 0 */
	uint64_t device;
	uint64_t store_identity; /* of its directory, which must still be the one at its path */
	_Alignas(8) uint8_t init[256];	 /* the kernel's first request */
	_Atomic uint64_t destroy_unique; /* of the request that holds umount up; 0 if none came */
	char settings[SETTINGS][64];	 /* NAME=VALUE, as changed while mounted */

	_Atomic uint64_t waiting_fsyncs[2][WAITING_FSYNCS]; /* uniques; 0 for none */
	struct mailbox_desk mailbox_desks[MAILBOXES];
	_Atomic uint64_t verdict_count, forgotten_generations;
	struct verdict verdicts[VERDICTS];
	_Atomic uint32_t handles_used; /* no entry after these has ever been */
	struct handle_entry handles[1 << HANDLE_INDEX_BITS];
	struct desk desks[DESKS];
};

/* `*fd` is -1 if the memory could not be made shareable by descriptor. */
struct handover *handover_create(int *fd);
/* NULL if it is not of this version. */
struct handover *handover_map(int fd);

/* For the daemon's first thread. */
void handover_hold_lifeline(struct handover *handover);
/* Returns once that thread has ended. */
void handover_await_death(struct handover *handover);

/* Notes a list of live options for later daemons. */
void handover_remember(struct handover *handover, const char *list);
void handover_recall(const struct handover *handover, struct cache_options *options);

/* For a successor, before it serves. */
void handover_add_verdict(struct handover *handover, struct verdict verdict);
const struct verdict *handover_find_verdict(const struct handover *handover, uint64_t key);
