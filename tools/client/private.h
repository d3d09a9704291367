#pragma once

#include "fs/wire/wire.h"
#include "tools/client/call.h"

enum { MOST_DESCRIPTORS = 1 << 20, MOST_MOUNTS = 16, MOST_SLOTS = 32, FOREIGN_DEVICES = 16 };

/* A mailbox, or room for one. All but `is_taken` belongs to the thread that has taken it. */
struct slot {
	_Alignas(64) atomic_bool is_taken;
	struct mailbox *mailbox;
	struct wire_daemon daemon;
	uint64_t key;
	uint32_t number; /* of the last request */
};

struct served_mount {
	_Atomic uint64_t device; /* 0 if the entry is free */
	_Atomic uint64_t id, generation;
	_Atomic uint32_t most_bytes;
	atomic_bool is_synchronous;
	_Atomic uint64_t next_connection_ns;
	_Atomic uint64_t
		tight_until_ns; /* when to ask again; 0 while writes are unlikely to fail */
	_Atomic uint32_t tally[FALLBACKS];
	struct slot slots[MOST_SLOTS];
};

enum descriptor_kind { DESCRIPTOR_UNKNOWN, DESCRIPTOR_FOREIGN, DESCRIPTOR_ATTACHED };

/*
 * Only a hint, which threads may mix up and a close inside libc outdates: each call checks what the
 * descriptor is, and the daemon checks the token against that.
 */
struct descriptor {
	_Atomic uint8_t kind;
	_Atomic uint8_t mount;
	_Atomic uint8_t quiet_cause[2];
	_Atomic uint32_t passed_calls; /* while foreign */
	_Atomic uint64_t ino, handle, secret;
	_Atomic uint64_t quiet_until_ns[2]; /* for reads, and for writes */
};

/* Empty again in a forked child. */
struct process {
	atomic_bool has_size_limit;
	struct foreign_device {
		_Atomic uint64_t device, until_ns;
	} foreign_devices[FOREIGN_DEVICES];
	struct served_mount mounts[MOST_MOUNTS];
	struct descriptor descriptors[MOST_DESCRIPTORS];
};

/* What a descriptor is at this moment. */
struct target {
	int fd;
	int flags; /* as F_GETFL gives them */
	uint64_t ino, size;
	struct descriptor *descriptor;
	struct served_mount *mount;
	struct wire_token token;
};

/* descriptors.c */

/* NULL if there is no memory for it. */
struct process *process_get(void);
/* NULL before its first use. */
struct process *process_peek(void);
/* NULL for a descriptor that is known to be of no interest. */
struct descriptor *descriptor_find(int fd);
/* Attaches it if need be. */
MUST_CHECK int target_identify(struct target *target, int fd, struct descriptor *descriptor);
/* Asks the daemon afresh. */
MUST_CHECK int target_attach(struct target *target, struct wire_attachment *attachment);
/* Before the kernel gets a write whose RWF_APPEND or RWF_NOAPPEND the daemon will not see. */
void target_give_up(struct target *target);
void mount_note_tightness(struct served_mount *mount, bool is_tight);

/* offsets.c */

/* Moves the descriptor's offset past a transfer to come. False if the kernel had better do it all.
 */
bool offset_reserve(struct target *target, bool writes, uint32_t length, uint64_t *offset);
/* The transfer got only as far as `start`, where its reservation ends at `end`. */
void offset_give_back(int fd, off_t start, off_t end);

/* slots.c */

/* With a mailbox; NULL if none is to be had. */
struct slot *slot_take(struct target *target);
void slot_return(struct slot *slot);
/* False if the request has had no effect, and the mailbox is of no more use. */
bool slot_exchange(struct slot *slot, const struct target *target, struct wire_request request,
		   struct wire_answer *answer);
