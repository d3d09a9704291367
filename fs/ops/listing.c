/* Lists directories, in batches, so that the visitor runs with no lock held. */
#include "fs/ops/node.h"

enum { BATCH_ENTRIES = 64, BATCH_FULL = 1 };

struct batch {
	struct entry entries[BATCH_ENTRIES];
	uint64_t next[BATCH_ENTRIES];
	unsigned count;
};

static int add_entry(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct batch *batch = context;
	int result = entry_decode(value, length, &batch->entries[batch->count]);
	if (result)
		return result;
	batch->next[batch->count++] = key.index + 1;
	return batch->count == BATCH_ENTRIES ? BATCH_FULL : 0;
}

static int fill(struct fs *fs, const struct node *node, uint64_t offset, struct batch *batch)
{
	if (!S_ISDIR(node->inode.mode))
		return -ENOTDIR;
	if (node->inode.links == 0)
		return 0;
	if (offset < 1) {
		batch->entries[batch->count] = (struct entry){node->ino, S_IFDIR, "."};
		batch->next[batch->count++] = 1;
	}
	if (offset < 2) {
		batch->entries[batch->count] = (struct entry){node->inode.device, S_IFDIR, ".."};
		batch->next[batch->count++] = 2;
	}
	if (node->inode.size == 0)
		return 0;
	return store_scan(fs->store, (struct key){node->ino, KEY_ENTRY, offset},
			  (struct key){node->ino, KEY_ENTRY, UINT64_MAX}, add_entry, batch);
}

int fs_readdir(struct fs *fs, uint64_t ino, uint64_t offset, entry_visitor *visit, void *context)
{
	int result;
	do {
		struct node *node;
		struct batch batch;
		batch.count = 0;
		result = node_lock(fs, ino, LOCK_SHARED, &node);
		if (result)
			return result;
		result = fill(fs, node, offset, &batch);
		node_unlock(fs, node);
		for (unsigned i = 0; i < batch.count; i++) {
			offset = batch.next[i];
			if (!visit(context, &batch.entries[i], offset))
				return 0;
		}
	} while (result == BATCH_FULL);
	return result;
}
