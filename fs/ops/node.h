/*
 * The inodes in memory: those that the caller holds references to, and those in use by an
 * operation. An inode's lock covers every record under it.
 */
#pragma once

#include <errno.h>
#include <pthread.h>
#include <uthash.h>

#include "fs/ops/dense_runs.h"
#include "fs/ops/fs.h"

struct node {
	uint64_t ino;
	UT_hash_handle hh;     /* the shard's lock */
	uint64_t references;   /* the shard's lock */
	_Atomic uint64_t held; /* of those, the ones that fs_forget returns */

	pthread_rwlock_t lock; /* the next three */
	bool loaded;
	bool dying; /* its last name and its last reference are gone */
	struct inode inode;

	struct attachment *_Atomic attachment; /* set once, under the shard's lock */
	_Atomic uint64_t run_start, run_end;   /* of the sequential reads that led here */
	struct dense_runs *_Atomic dense_runs;
};

enum { NODE_SHARDS = 64 };

struct fs {
	struct store *store;
	uint32_t generation; /* of inodes made during this mount */
	_Atomic uint64_t next_ino;
	uint64_t inherited_below;  /* the first inode of this daemon's, if it resumes a mount */
	pthread_mutex_t move_lock; /* before any inode's; held while a directory changes parent */
	struct node_shard {
		_Alignas(64) pthread_mutex_t lock;
		struct node *nodes;
	} shards[NODE_SHARDS];
};

void nodes_init(struct fs *fs);
void nodes_destroy(struct fs *fs);

/* A reference keeps the node, and an inode with no name, from going. It reads nothing. */
struct node *node_get(struct fs *fs, uint64_t ino);
/* Returning the last one may commit a deletion, so the caller holds no lock. */
void node_put(struct fs *fs, struct node *node, uint64_t references);

/* A loss_listener, whose context is the filesystem. */
void node_count_loss(void *fs, uint64_t ino);

enum lock_mode { LOCK_SHARED, LOCK_EXCLUSIVE };
/* Takes a reference and the lock, and loads the inode. node_unlock undoes both. */
MUST_CHECK int node_lock(struct fs *fs, uint64_t ino, enum lock_mode mode, struct node **node);
void node_unlock(struct fs *fs, struct node *node);

/* Exclusive locks on several inodes, taken in any order. Start from {.fs = fs}. */
struct locks {
	struct fs *fs;
	struct node *nodes[5];
	unsigned count;
	struct node *awaited;
};

/* From locks_take: release the locks and begin the operation again. */
#define LOCKS_RETRY (-EDEADLK)

MUST_CHECK int locks_take(struct locks *locks, uint64_t ino, struct node **node);
/* The same for an inode that is about to be made. */
struct node *locks_take_new(struct locks *locks);
void locks_release(struct locks *locks);

/* Deletes an inode that has no name, with everything under it. */
MUST_CHECK int orphan_delete(struct fs *fs, uint64_t ino);
