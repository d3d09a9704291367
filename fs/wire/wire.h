/*
 * What an in-process client and the daemon say to each other. docs/client.md gives the reasons.
 *
 * 1. WIRE_ATTACH, an ioctl on an open file, gives a token for that handle and names a socket.
 * 2. For the handle's ticket, the socket gives a mailbox: shared memory for one request at a time.
 * 3. The client fills in a request and raises `posted`. The daemon raises `answered` to match.
 * 4. OUTCOME_ARM_FIRST asks for an lseek to WIRE_ARMING_OFFSET, and then the request again.
 * 5. If no answer comes, WIRE_FATE says whether one will, or what became of the request.
 */
#pragma once

#include <linux/futex.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "meta/util/base.h"

#define WIRE_MAGIC UINT64_C(0x317265697474766e) /* its last byte is the version */

/* With SEEK_DATA, for which the kernel holds the inode's lock. It fails, and so moves nothing. */
#define WIRE_ARMING_OFFSET (INT64_MAX - 1)

enum { WIRE_DATA_BYTES = 1024 * 1024, WIRE_SOCKET_BYTES = 48 };

/* One daemon of one mount. */
struct wire_daemon {
	uint64_t mount, generation;
};

struct wire_token {
	uint64_t handle, secret;
};

struct wire_attachment {
	uint64_t magic;
	uint64_t device;   /* in: the file's, lest another filesystem pass the question down */
	uint32_t gives_up; /* in: the handle is about to get a write whose flags FUSE does not pass
			      on */
	uint32_t is_tight; /* writes may soon fail */
	struct wire_daemon daemon;
	struct wire_token token;
	uint64_t ticket; /* good for a mailbox and nothing else, so an impostor gains nothing */
	uint64_t proof;	 /* which an impostor cannot put in its mailbox */
	uint32_t most_bytes;
	uint32_t is_synchronous;
	char socket[WIRE_SOCKET_BYTES]; /* in the abstract namespace */
};

enum wire_fate { FATE_PENDING, FATE_NOT_DONE, FATE_DONE, FATE_UNKNOWN };

struct wire_inquiry {
	struct wire_daemon daemon;
	uint64_t key;	 /* the mailbox's, plus the request's number */
	uint64_t fate;	 /* out */
	uint64_t offset; /* out: where it wrote */
};

#define WIRE_ATTACH _IOWR(0xb9, 0xa0, struct wire_attachment)
#define WIRE_FATE _IOWR(0xb9, 0xa1, struct wire_inquiry)

enum wire_operation {
	WIRE_READ,
	WIRE_WRITE,
	WIRE_SYNC,
	WIRE_DETOUR,  /* a write that is about to go through the kernel */
	WIRE_NOTHING, /* like any request, it ends a detour and delivers the tally */
	WIRE_LEAVE,   /* the same, as the mailbox's last request */
};

enum wire_flag {
	WIRE_APPENDS = 1 << 0,
	WIRE_SYNCS = 1 << 1,
	WIRE_DIRECT = 1 << 2,
	WIRE_HAS_ARMED = 1 << 3, /* as the last answer asked */
	WIRE_WILL_NOT_ARM = 1 << 4,
	WIRE_OWN_OFFSET = 1 << 5, /* the descriptor's has been moved already */
};

/* Why a call takes the kernel's path. */
enum fallback { FALLBACK_CACHED, FALLBACK_SHARED, FALLBACK_UNUSUAL, FALLBACK_BUSY, FALLBACKS };

struct wire_request {
	uint16_t operation, flags;
	uint32_t length;
	struct wire_token token;
	uint64_t ino, offset;
	uint32_t tally[FALLBACKS]; /* of calls that fell back without asking */
};

enum wire_outcome {
	OUTCOME_DONE,
	OUTCOME_USE_KERNEL,
	OUTCOME_STALE_TOKEN,
	OUTCOME_ARM_FIRST,
	OUTCOME_ARM_AND_SYNC_FIRST
};

struct wire_answer {
	uint8_t outcome, fallback, is_tight, unused;
	int32_t result;	   /* a length, or a negative errno */
	uint64_t offset;   /* at which it wrote */
	uint64_t quiet_ns; /* for so long, asking again would get the same refusal */
};

static inline struct wire_answer wire_use_kernel(enum fallback why, uint64_t quiet_ns)
{
	return (struct wire_answer){
		.outcome = OUTCOME_USE_KERNEL, .fallback = (uint8_t)why, .quiet_ns = quiet_ns};
}

struct mailbox {
	_Atomic uint32_t posted, client_sleeps;
	struct wire_request request;
	_Atomic int32_t client_core;

	_Alignas(128) _Atomic uint32_t answered;
	_Atomic uint32_t daemon_sleeps;
	_Atomic uint32_t is_closed; /* no more answers come */
	_Atomic uint32_t spin_ns;   /* how long a client may poll for its answer */
	_Atomic int32_t daemon_core;
	struct wire_answer answer;

	_Alignas(128) _Atomic uint32_t taken; /* the last request that the daemon began */
	_Alignas(128) uint64_t proof;
	uint64_t key;

	_Alignas(256) uint8_t data[WIRE_DATA_BYTES];
};

static inline void wire_wake(_Atomic uint32_t *word)
{
	syscall(SYS_futex, word, FUTEX_WAKE, INT32_MAX, NULL, NULL, 0);
}

/* Returns when the word may have changed, or the time is up. */
static inline void wire_sleep(_Atomic uint32_t *word, uint32_t seen, uint64_t ns)
{
	struct timespec limit = timespec_from_ns(ns);
	syscall(SYS_futex, word, FUTEX_WAIT, seen, &limit, NULL, 0);
}

/*
 * Returns whether the word changed in time. `peer_core` is where the thread that will change it
 * last ran: if that is this core, spinning would only keep it waiting.
 */
static inline bool wire_spin(const _Atomic uint32_t *word, uint32_t seen,
			     const _Atomic int32_t *peer_core, uint64_t ns)
{
	enum { LOOKS = 16 };
	uint64_t deadline = 0;
	for (;;) {
		bool shares_core =
			atomic_load_explicit(peer_core, memory_order_relaxed) == sched_getcpu();
		if (shares_core && *word == seen)
			sched_yield();
		for (int look = shares_core ? LOOKS - 1 : 0; look < LOOKS; look++) {
			if (atomic_load_explicit(word, memory_order_acquire) != seen)
				return true;
#ifdef __x86_64__
			__builtin_ia32_pause();
#endif
		}
		uint64_t now = monotonic_ns();
		deadline = deadline ? deadline : now + ns;
		if (now > deadline)
			return false;
	}
}

/* Seldom a store, which would take the cache line from the peer. */
static inline void wire_note_core(_Atomic int32_t *core)
{
	int32_t now = sched_getcpu();
	if (atomic_load_explicit(core, memory_order_relaxed) != now)
		atomic_store_explicit(core, now, memory_order_relaxed);
}
