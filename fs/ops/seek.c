/* SEEK_DATA and SEEK_HOLE. */
#include <unistd.h>

#include "fs/ops/data.h"

/* Walks only the parts of the map that no earlier seek has found to be all data. */
static int seek_hole(struct fs *fs, struct node *node, uint64_t offset, uint64_t *found)
{
	uint64_t size = node->inode.size;
	int result = 0;
	*found = offset;
	while (!result && *found < size) {
		struct range known = dense_runs_next(&node->dense_runs, *found);
		uint64_t until = MIN(size, known.start);
		if (*found < until)
			result = store_seek(fs->store, node->ino, *found, until, false, found);
		if (*found < until || until == size)
			break;
		*found = MIN(size, known.end);
	}
	if (!result)
		dense_runs_add(&node->dense_runs, (struct range){offset, *found});
	return result;
}

int fs_seek(struct fs *fs, uint64_t ino, uint64_t offset, int whence, uint64_t *found)
{
	struct node *node;
	bool wants_data = whence == SEEK_DATA;
	int result = wants_data || whence == SEEK_HOLE ? file_lock(fs, ino, LOCK_SHARED, &node)
						       : -EINVAL;
	if (result)
		return result;
	uint64_t size = node->inode.size;
	*found = wants_data ? offset : size;
	if (offset < size && (node->inode.flags & (INODE_SPARSE | INODE_LOST)) == INODE_SPARSE)
		result = wants_data ? store_seek(fs->store, ino, offset, size, true, found)
				    : seek_hole(fs, node, offset, found);
	node_unlock(fs, node);
	return offset >= size || (!result && wants_data && *found >= size) ? -ENXIO : result;
}
