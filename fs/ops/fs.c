/* The filesystem as a whole: opening, closing, syncing and space. */
#include <stdlib.h>

#include "fs/ops/node.h"

static int note_orphan(void *context, struct key key, UNUSED const uint8_t *value,
		       UNUSED size_t length)
{
	numbers_add(context, key.index);
	return 0;
}

static int list_orphans(struct fs *fs, struct numbers *orphans)
{
	return store_scan(fs->store, store_key(KEY_ORPHAN, 0), store_key(KEY_ORPHAN, UINT64_MAX),
			  note_orphan, orphans);
}

int fs_pin_orphans(struct fs *fs, struct numbers *orphans)
{
	int result = list_orphans(fs, orphans);
	for (size_t i = 0; i < orphans->count; i++) {
		struct node *node = node_get(fs, orphans->items[i]);
		node->loaded = node->loaded || store_get(fs->store, inode_key(node->ino),
							 visit_inode, &node->inode) == 0;
	}
	return result;
}

/* Files that were unlinked but open when the last mount ended. Any left now wait for the next. */
static void reclaim_orphans(struct fs *fs)
{
	struct numbers orphans = {0};
	int result = list_orphans(fs, &orphans);
	for (size_t i = 0; i < orphans.count && !result; i++) {
		struct inode inode;
		uint64_t ino = orphans.items[i];
		if (store_get(fs->store, inode_key(ino), visit_inode, &inode) == 0 && !inode.links)
			result = orphan_delete(fs, ino);
	}
	numbers_free(&orphans);
}

int fs_open(const char *path, const struct options *options, const struct host *host,
	    struct fs **opened, struct error *error)
{
	struct fs *fs = must_alloc_aligned(_Alignof(struct fs), sizeof *fs);
	nodes_init(fs);
	int result = store_open(path, options, host, (struct loss_listener){node_count_loss, fs},
				&fs->store, error);
	if (result) {
		free(fs);
		return result;
	}
	struct store *store = fs->store;
	/* A crash can undo the making of an inode, and its number is then given out again. */
	fs->generation = store_generation(store);
	fs->next_ino = store_next_ino(store);
	fs->inherited_below = host && host->resumes ? fs->next_ino : 0;
	if (!options->read_only && !(host && (host->audits || host->resumes)))
		reclaim_orphans(fs);
	*opened = fs;
	return 0;
}

int fs_probe(const char *path, const struct options *options, struct error *error)
{
	return store_probe(path, options, error);
}

void fs_stop_waiting(struct fs *fs)
{
	store_stop_waiting(fs->store);
}

int fs_close(struct fs *fs, struct error *error)
{
	if (!store_options(fs->store)->read_only)
		reclaim_orphans(fs);
	int result = store_finish(fs->store, error);
	fs_abandon(fs);
	return result;
}

void fs_abandon(struct fs *fs)
{
	store_free(fs->store);
	nodes_destroy(fs);
	free(fs);
}

int fs_sync(struct fs *fs)
{
	return store_sync(fs->store);
}

void fs_sync_ahead(struct fs *fs)
{
	store_sync_ahead(fs->store);
}

bool fs_is_synchronous(const struct fs *fs)
{
	return store_options(fs->store)->durability == DURABILITY_WRITE;
}

bool fs_has_bucket(const struct fs *fs)
{
	return store_has_bucket(fs->store);
}

bool fs_may_soon_refuse(const struct fs *fs)
{
	return store_may_soon_refuse(fs->store);
}

int fs_check_key(const struct fs *fs, struct error *error)
{
	return store_check_key(fs->store, error);
}

void fs_statfs(struct fs *fs, struct statvfs *statistics)
{
	struct store_space space = store_space(fs->store);
	/* Inodes have no table to fill; this is how many the free space could hold. */
	uint64_t free_inodes = space.for_records / KIB;
	*statistics = (struct statvfs){.f_bsize = PAGE_BYTES,
				       .f_frsize = PAGE_BYTES,
				       .f_blocks = space.total / PAGE_BYTES,
				       .f_bfree = space.free / PAGE_BYTES,
				       .f_bavail = space.available / PAGE_BYTES,
				       .f_files = space.inodes + free_inodes,
				       .f_ffree = free_inodes,
				       .f_favail = free_inodes,
				       .f_namemax = NAME_BYTES};
}
