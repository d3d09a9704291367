#include "fs/ops/attributes.h"

#include "fs/ops/reservations.h"
#include "fs/ops/resize.h"
#include "fs/ops/xattr.h"

enum { SECTORS_PER_PAGE = PAGE_BYTES / 512, RELATIME_SECONDS = 24 * 60 * 60 };

static uint64_t count_pages(struct fs *fs, const struct node *node, bool *provisional)
{
	uint64_t pages = howmany(node->inode.size, PAGE_BYTES);
	if (!(node->inode.flags & (INODE_SPARSE | INODE_RESERVES)))
		return pages;
	uint64_t counted;
	/* Too high a count costs a reader time; too low a one makes archivers skip data. */
	return store_count_pages(fs->store, node->ino, node->inode.size, &counted, provisional)
		       ? pages
		       : counted;
}

bool inode_is_privileged(const struct inode *inode)
{
	return !S_ISDIR(inode->mode) &&
	       (inode->mode & (S_ISUID | S_ISGID) || inode->flags & INODE_CAPABILITIES);
}

void node_attributes(struct fs *fs, const struct node *node, struct attributes *attributes)
{
	const struct inode *inode = &node->inode;
	*attributes = (struct attributes){.generation = inode->generation,
					  .attachment = node->attachment,
					  .stat = {.st_ino = node->ino,
						   .st_mode = inode->mode,
						   .st_nlink = inode->links,
						   .st_uid = inode->uid,
						   .st_gid = inode->gid,
						   .st_size = (off_t)inode->size,
						   .st_blksize = PAGE_BYTES,
						   .st_atim = inode->atime,
						   .st_mtim = inode->mtime,
						   .st_ctim = inode->ctime}};
	attributes->is_privileged = inode_is_privileged(inode);
	if (attributes->attachment)
		attributes->attachment->was_described = true;
	struct stat *stat = &attributes->stat;
	if (S_ISREG(inode->mode)) {
		stat->st_blocks = (blkcnt_t)count_pages(fs, node, &attributes->provisional) *
				  SECTORS_PER_PAGE;
	} else if (S_ISDIR(inode->mode)) {
		stat->st_size = PAGE_BYTES;
		stat->st_blocks = SECTORS_PER_PAGE;
	} else {
		stat->st_rdev = inode->device;
	}
}

int fs_getattr(struct fs *fs, uint64_t ino, struct attributes *attributes)
{
	struct node *node;
	int result = node_lock(fs, ino, LOCK_SHARED, &node);
	if (result)
		return result;
	node_attributes(fs, node, attributes);
	node_unlock(fs, node);
	return 0;
}

static void drop_capabilities(struct transaction *txn, struct node *node)
{
	struct inode *inode = transaction_inode(txn, node);
	if (!(inode->flags & INODE_CAPABILITIES))
		return;
	inode->flags &= ~(uint32_t)INODE_CAPABILITIES;
	record_delete(&txn->record, xattr_key(txn->fs, node->ino, XATTR_CAPABILITIES));
}

uint32_t fs_without_set_ids(uint32_t mode, uint32_t uid, uint32_t gid, const struct caller *caller)
{
	if (mode & S_ISGID &&
	    (mode & S_IXGRP || (caller && !caller->may_keep_setgid(caller, uid, gid))))
		mode &= ~(uint32_t)S_ISGID;
	return mode & ~(uint32_t)S_ISUID;
}

static void drop_set_ids(struct inode *inode, struct caller *caller)
{
	uint32_t before = inode->mode;
	inode->mode = fs_without_set_ids(before, inode->uid, inode->gid, caller);
	if (caller)
		caller->dropped |= inode->mode != before;
}

void transaction_drop_privileges(struct transaction *txn, struct node *node, struct caller *caller)
{
	if (!S_ISREG(node->inode.mode))
		return;
	drop_capabilities(txn, node);
	if (node->inode.mode & (S_ISUID | S_ISGID) && caller && !caller->has_fsetid(caller))
		drop_set_ids(transaction_inode(txn, node), caller);
}

static int check_change(const struct inode *inode, const struct changing *change)
{
	if (change->fields & CHANGE_SIZE && !S_ISREG(inode->mode))
		return S_ISDIR(inode->mode) ? -EISDIR : -EINVAL;
	if (change->fields & CHANGE_SIZE && change->size > FS_MAX_FILE_BYTES)
		return -EFBIG;
	return change->fields & CHANGE_MODE && S_ISLNK(inode->mode) ? -EOPNOTSUPP : 0;
}

static int set_time(const struct transaction *txn, struct timespec *time, struct timespec wanted)
{
	*time = wanted.tv_nsec == UTIME_NOW ? txn->now : wanted;
	return time->tv_nsec >= 0 && (uint64_t)time->tv_nsec < SECOND ? 0 : -EINVAL;
}

static int apply_change(struct transaction *txn, struct node *node, const struct changing *change,
			struct caller *caller)
{
	struct inode *inode = transaction_changed(txn, node);
	unsigned fields = change->fields;
	int result = 0;
	if (fields & CHANGE_PRIVILEGES && !S_ISDIR(inode->mode)) {
		drop_capabilities(txn, node);
		drop_set_ids(inode, caller);
	}
	if (fields & CHANGE_SIZE) {
		transaction_drop_privileges(txn, node, caller);
		result = transaction_resize(txn, node, change->size);
		inode->mtime = txn->now;
	}
	if (fields & CHANGE_UID)
		inode->uid = change->uid;
	if (fields & CHANGE_GID)
		inode->gid = change->gid;
	if (!result && fields & CHANGE_MODE) {
		inode->mode = (inode->mode & S_IFMT) | (change->mode & ALLPERMS);
		result = transaction_chmod_acl(txn, node);
	}
	if (!result && fields & CHANGE_ATIME)
		result = set_time(txn, &inode->atime, change->atime);
	if (!result && fields & CHANGE_MTIME)
		result = set_time(txn, &inode->mtime, change->mtime);
	return result;
}

int fs_setattr(struct fs *fs, uint64_t ino, const struct changing *change, struct caller *caller,
	       struct attributes *changed)
{
	struct node *node;
	int result = node_lock(fs, ino, LOCK_EXCLUSIVE, &node);
	if (result)
		return result;
	result = check_change(&node->inode, change);
	if (!result) {
		struct transaction txn;
		transaction_begin(&txn, fs, CLAIM_NOTHING);
		result = transaction_end_releasing(&txn, node,
						   apply_change(&txn, node, change, caller));
	}
	if (!result)
		node_attributes(fs, node, changed);
	node_unlock(fs, node);
	return result;
}

static bool is_after(struct timespec a, struct timespec b)
{
	return a.tv_sec != b.tv_sec ? a.tv_sec > b.tv_sec : a.tv_nsec > b.tv_nsec;
}

static bool wants_atime(const struct options *options, const struct inode *inode)
{
	if (options->no_directory_atime && S_ISDIR(inode->mode))
		return false;
	return options->atime == ATIME_STRICT || !is_after(inode->atime, inode->mtime) ||
	       !is_after(inode->atime, inode->ctime) ||
	       inode->atime.tv_sec <= time(NULL) - RELATIME_SECONDS;
}

bool fs_atime_is_due(struct fs *fs, uint64_t ino)
{
	const struct options *options = store_options(fs->store);
	struct node *node;
	if (options->read_only || options->atime == ATIME_NEVER ||
	    node_lock(fs, ino, LOCK_SHARED, &node))
		return false;
	bool wanted = wants_atime(options, &node->inode);
	node_unlock(fs, node);
	return wanted;
}

bool fs_touch_atime(struct fs *fs, uint64_t ino)
{
	struct node *node;
	if (node_lock(fs, ino, LOCK_EXCLUSIVE, &node))
		return false;
	struct transaction txn;
	transaction_begin(&txn, fs, CLAIM_NOTHING);
	txn.record.optional = true;
	transaction_inode(&txn, node)->atime = txn.now;
	bool changed = transaction_end(&txn, 0) == 0;
	node_unlock(fs, node);
	return changed;
}
