#include "fs/ops/node.h"

#include <stdlib.h>

#include "meta/util/blocking.h"

#define LARGE_FILE_BYTES (8 * MIB)

void nodes_init(struct fs *fs)
{
	pthread_mutex_init(&fs->move_lock, NULL);
	for (size_t i = 0; i < NODE_SHARDS; i++)
		fs->shards[i] = (struct node_shard){.lock = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP};
}

static void node_free(struct node *node)
{
	struct attachment *attachment = node->attachment;
	if (attachment)
		attachment->destroy(attachment);
	pthread_rwlock_destroy(&node->lock);
	free(node->dense_runs);
	free(node);
}

void nodes_destroy(struct fs *fs)
{
	for (size_t i = 0; i < NODE_SHARDS; i++) {
		struct node *node = fs->shards[i].nodes;
		HASH_CLEAR(hh, fs->shards[i].nodes);
		for (struct node *next; node; node = next) {
			next = node->hh.next;
			node_free(node);
		}
	}
}

static struct node_shard *lock_shard(struct fs *fs, uint64_t ino)
{
	struct node_shard *shard = &fs->shards[ino % NODE_SHARDS];
	pthread_mutex_lock(&shard->lock);
	return shard;
}

/* Inode numbers are consecutive, so they spread over the buckets as they are. */
static unsigned hash_of(uint64_t ino)
{
	return (unsigned)(ino / NODE_SHARDS * 2654435761U >> 7);
}

static struct node *find(const struct node_shard *shard, uint64_t ino)
{
	struct node *node;
	HASH_FIND_BYHASHVALUE(hh, shard->nodes, &ino, sizeof ino, hash_of(ino), node);
	return node;
}

struct node *node_get(struct fs *fs, uint64_t ino)
{
	struct node_shard *shard = lock_shard(fs, ino);
	struct node *node = find(shard, ino);
	if (!node) {
		node = must_calloc(1, sizeof *node);
		node->ino = ino;
		node->lock = (pthread_rwlock_t)PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
		HASH_ADD_BYHASHVALUE(hh, shard->nodes, ino, sizeof ino, hash_of(ino), node);
		counter_add(&store_counters(fs->store)->meta_held_inodes, 1);
	}
	node->references++;
	pthread_mutex_unlock(&shard->lock);
	return node;
}

int orphan_delete(struct fs *fs, uint64_t ino)
{
	struct record record;
	record_init(&record, CLAIM_DELETION);
	record_delete(&record, inode_key(ino));
	record_delete(&record, store_key(KEY_ORPHAN, ino));
	int result = store_commit(fs->store, &record);
	record_free(&record);
	return result;
}

void node_put(struct fs *fs, struct node *node, uint64_t references)
{
	struct node_shard *shard = lock_shard(fs, node->ino);
	node->references -= MIN(references, node->references);
	/* With no reference left, nobody can hold the node's own lock. */
	if (node->references == 0 && node->loaded && !node->dying && node->inode.links == 0) {
		node->dying = true;
		node->references = 1;
		pthread_mutex_unlock(&shard->lock);
		/* If this fails it stays an orphan, for the next mount to delete. */
		if (orphan_delete(fs, node->ino) == 0 &&
		    (node->inode.size >= LARGE_FILE_BYTES || node->inode.flags & INODE_RESERVES))
			store_hurry(fs->store);
		pthread_mutex_lock(&shard->lock);
		node->references--;
	}
	bool unused = node->references == 0;
	if (unused)
		HASH_DELETE(hh, shard->nodes, node);
	pthread_mutex_unlock(&shard->lock);
	if (!unused)
		return;
	counter_subtract(&store_counters(fs->store)->meta_held_inodes, 1);
	node_free(node);
}

void fs_forget(struct fs *fs, uint64_t ino, uint64_t references)
{
	struct node *node = node_get(fs, ino);
	uint64_t held = node->held;
	while (!atomic_compare_exchange_weak(&node->held, &held, saturating_sub(held, references)))
		continue;
	node_put(fs, node, MIN(held, references) + 1);
}

void fs_pin(struct fs *fs, uint64_t ino)
{
	node_get(fs, ino);
}

void fs_unpin(struct fs *fs, uint64_t ino)
{
	node_put(fs, node_get(fs, ino), 2);
}

bool fs_is_inherited(const struct fs *fs, uint64_t ino)
{
	return ino != STORE_INO && ino < fs->inherited_below;
}

void fs_adopt(struct fs *fs, uint64_t ino)
{
	if (!fs_is_inherited(fs, ino))
		return;
	struct node *node = node_get(fs, ino);
	if (!atomic_compare_exchange_strong(&node->held, &(uint64_t){0}, 1))
		node_put(fs, node, 1);
}

struct attachment *fs_attachment(struct fs *fs, uint64_t ino, struct attachment *(*create)(void))
{
	struct node_shard *shard = lock_shard(fs, ino);
	struct node *node = find(shard, ino);
	assert(node || !create);
	if (create && !node->attachment)
		node->attachment = create();
	struct attachment *attachment = node ? node->attachment : NULL;
	pthread_mutex_unlock(&shard->lock);
	return attachment;
}

void node_count_loss(void *fs, uint64_t ino)
{
	struct node_shard *shard = lock_shard(fs, ino);
	struct node *node = find(shard, ino);
	if (node && node->attachment)
		node->attachment->losses++;
	pthread_mutex_unlock(&shard->lock);
}

/* Under the exclusive lock, or the shared one if it is loaded. */
static int load(struct fs *fs, struct node *node)
{
	if (node->loaded)
		return node->dying ? -ESTALE : 0;
	if (node->ino == STORE_INO)
		return -ESTALE;
	int result = store_get(fs->store, inode_key(node->ino), visit_inode, &node->inode);
	if (result == -ENOENT || (!result && node->inode.links == 0))
		return -ESTALE;
	node->loaded = result == 0;
	return result;
}

/* The holder may be waiting for a device. */
static void acquire(struct node *node, enum lock_mode mode)
{
	bool shared = mode == LOCK_SHARED;
	if ((shared ? pthread_rwlock_tryrdlock : pthread_rwlock_trywrlock)(&node->lock) == 0)
		return;
	blocking_ahead();
	(shared ? pthread_rwlock_rdlock : pthread_rwlock_wrlock)(&node->lock);
}

int node_lock(struct fs *fs, uint64_t ino, enum lock_mode mode, struct node **locked)
{
	struct node *node = node_get(fs, ino);
	acquire(node, mode);
	if (mode == LOCK_SHARED && !node->loaded) {
		pthread_rwlock_unlock(&node->lock);
		acquire(node, LOCK_EXCLUSIVE);
	}
	int result = load(fs, node);
	if (result)
		node_unlock(fs, node);
	else
		*locked = node;
	return result;
}

void node_unlock(struct fs *fs, struct node *node)
{
	pthread_rwlock_unlock(&node->lock);
	node_put(fs, node, 1);
}

/* Waits only in ascending order of inode numbers, so no two operations wait for each other. */
int locks_take(struct locks *locks, uint64_t ino, struct node **taken)
{
	bool in_order = true;
	for (unsigned i = 0; i < locks->count; i++) {
		if (locks->nodes[i]->ino == ino) {
			*taken = locks->nodes[i];
			return load(locks->fs, *taken);
		}
		in_order &= locks->nodes[i]->ino < ino;
	}
	assert(locks->count < COUNT_OF(locks->nodes) && !locks->awaited);
	struct node *node = node_get(locks->fs, ino);
	if (in_order) {
		acquire(node, LOCK_EXCLUSIVE);
	} else if (pthread_rwlock_trywrlock(&node->lock)) {
		locks->awaited = node;
		return LOCKS_RETRY;
	}
	*taken = locks->nodes[locks->count++] = node;
	return load(locks->fs, node);
}

struct node *locks_take_new(struct locks *locks)
{
	assert(locks->count < COUNT_OF(locks->nodes));
	struct node *node = node_get(locks->fs, locks->fs->next_ino++);
	acquire(node, LOCK_EXCLUSIVE);
	return locks->nodes[locks->count++] = node;
}

void locks_release(struct locks *locks)
{
	for (unsigned i = 0; i < locks->count; i++)
		pthread_rwlock_unlock(&locks->nodes[i]->lock);
	for (unsigned i = 0; i < locks->count; i++)
		node_put(locks->fs, locks->nodes[i], 1);
	if (locks->awaited) {
		acquire(locks->awaited, LOCK_EXCLUSIVE);
		node_unlock(locks->fs, locks->awaited);
	}
	*locks = (struct locks){.fs = locks->fs};
}
