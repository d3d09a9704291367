/* The open handles of regular files, and the tokens of in-process clients. Thread-safe. */
#pragma once

#include "fs/handover/handover.h"

/* A handle is these bits, then its index in the table, then a serial number within its file. */
enum handle_flag {
	HANDLE_WRITES = 1 << 0,
	HANDLE_DIRTIES = 1 << 1, /* reads and writes, as a mapping that dirties pages needs */
	HANDLE_SYNCS = 1 << 2,	 /* O_SYNC */
	HANDLE_READS = 1 << 3,
	HANDLE_NOATIME = 1 << 4,
};
enum { HANDLE_FLAG_BITS = 8, HANDLE_SERIAL_SHIFT = HANDLE_FLAG_BITS + HANDLE_INDEX_BITS };

struct handle_table {
	struct handover *handover;
	pthread_mutex_t lock;
	struct numbers free_indexes;
};

/* Takes over the entries that are in use. */
void handle_table_init(struct handle_table *table, struct handover *handover);
void handle_table_destroy(struct handle_table *table);

/* Gives the index of a handle to come, shifted into place. -ENFILE if there is none. */
MUST_CHECK int handle_table_reserve(struct handle_table *table, uint64_t *place);
void handle_table_fill(struct handle_table *table, uint64_t handle, uint64_t ino, uint64_t opener);
/* Takes a handle or a place. Its token is void when this returns. */
void handle_table_free(struct handle_table *table, uint64_t handle);

/* NULL unless the handle is open. Any number is safe to ask about. */
struct handle_entry *handle_table_find(const struct handle_table *table, uint64_t handle);
/* Gives the entry its secrets. Returns whether that was the first time. */
bool handle_table_attach(struct handle_table *table, struct handle_entry *entry);
/* If the token is good for that inode, pins the inode. */
MUST_CHECK bool handle_table_pin(struct handle_table *table, struct fs *fs, uint64_t handle,
				 uint64_t secret, uint64_t ino);
/* If the ticket is the handle's, gives its proof. */
MUST_CHECK bool handle_table_redeem(struct handle_table *table, uint64_t handle, uint64_t ticket,
				    uint64_t *proof);
