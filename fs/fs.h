/*
 * The filesystem's operations, on inode numbers and names. Thread-safe. Permission checks are the
 * caller's, as they are the kernel's under FUSE. Each operation that changes anything is one log
 * record, so after a crash it is whole or absent.
 */
#pragma once

#include <sys/statvfs.h>

#include "tiers/host.h"
#include "tiers/reply.h"

struct fs;

#define FS_MAX_FILE_BYTES ((uint64_t)INT64_MAX)
enum {
	FS_MAX_LINKS = 65000, /* hard links to one file; subdirectories have no limit */
	FS_MAX_SYMLINK_BYTES = 4095,
	FS_MAX_XATTR_BYTES = 64 * 1024,	     /* one value */
	FS_MAX_XATTR_LIST_BYTES = 64 * 1024, /* all the names on one inode */
};

/* -EBUSY while another process has the store open. */
MUST_CHECK int fs_open(const char *store, const struct options *options, const struct host *host,
		       struct fs **fs, struct error *error);
/* Refuses what fs_open would, as far as can be told without writing anything. */
MUST_CHECK int fs_probe(const char *store, const struct options *options, struct error *error);
/* Drains, marks the store clean and frees it. On failure the log still holds everything. */
MUST_CHECK int fs_close(struct fs *fs, struct error *error);
/* Frees it without writing, as if the process had been killed. */
void fs_abandon(struct fs *fs);

/* Makes every operation that has returned survive power loss. */
MUST_CHECK int fs_sync(struct fs *fs);
/* Does the work of an fs_sync that is about to be asked for, which then reports any failure. */
void fs_sync_ahead(struct fs *fs);
/* Never waits for a device. */
void fs_statfs(struct fs *fs, struct statvfs *statistics);

struct attributes {
	struct stat stat;
	uint32_t generation;
	bool provisional; /* st_blocks is an upper bound until the next checkpoint */
};

/*
 * fs_lookup, fs_create, fs_link and fs_hold take a reference to the inode, and fs_forget returns
 * references. An inode with no name left lives until the last one is returned.
 */
MUST_CHECK int fs_lookup(struct fs *fs, uint64_t parent, const char *name,
			 struct attributes *found);
/* -ESTALE, here and everywhere, for an inode that no longer exists. */
MUST_CHECK int fs_hold(struct fs *fs, uint64_t ino, struct attributes *found);
void fs_forget(struct fs *fs, uint64_t ino, uint64_t references);

/* Changes bits that are the caller's own while it holds the inode. Returns them as they were. */
unsigned fs_note(struct fs *fs, uint64_t ino, unsigned set, unsigned clear);

struct creation {
	uint32_t mode;	/* type and permissions */
	uint32_t umask; /* applies unless the parent has a default ACL */
	uint32_t uid, gid;
	uint64_t device;    /* of a special file */
	const char *target; /* of a symbolic link */
};

/* Any type of inode. A NULL name makes an unnamed file, as O_TMPFILE does. */
MUST_CHECK int fs_create(struct fs *fs, uint64_t parent, const char *name,
			 const struct creation *creation, struct attributes *created);
MUST_CHECK int fs_link(struct fs *fs, uint64_t ino, uint64_t parent, const char *name,
		       struct attributes *linked);
MUST_CHECK int fs_unlink(struct fs *fs, uint64_t parent, const char *name);
MUST_CHECK int fs_rmdir(struct fs *fs, uint64_t parent, const char *name);

struct renaming {
	uint64_t from_parent, to_parent;
	const char *from_name, *to_name;
	unsigned flags;	      /* renameat2's */
	uint32_t uid, gid;    /* of a whiteout */
	uint64_t *reparented; /* optional; gets the source and the target, if their ".." changed */
};
MUST_CHECK int fs_rename(struct fs *fs, const struct renaming *renaming);

/* `next` resumes the listing after this entry, whatever is added or removed meanwhile. */
typedef bool entry_visitor(void *context, const struct entry *entry, uint64_t next);
/*
 * Lists from `offset`, 0 at first, "." and ".." included, while the visitor returns true. The
 * visitor may call back into the filesystem.
 */
MUST_CHECK int fs_readdir(struct fs *fs, uint64_t ino, uint64_t offset, entry_visitor *visit,
			  void *context);
MUST_CHECK int fs_readlink(struct fs *fs, uint64_t ino, char target[FS_MAX_SYMLINK_BYTES + 1]);

MUST_CHECK int fs_getattr(struct fs *fs, uint64_t ino, struct attributes *attributes);

/* A caller that lacks CAP_FSETID: what it changes loses setuid, and setgid as on ext4. */
struct unprivileged {
	bool (*in_group)(void *context, uint32_t gid);
	void *context;
	bool dropped; /* out: the mode changed */
};

enum change_field {
	CHANGE_MODE = 1 << 0,
	CHANGE_UID = 1 << 1,
	CHANGE_GID = 1 << 2,
	CHANGE_SIZE = 1 << 3,
	CHANGE_ATIME = 1 << 4,
	CHANGE_MTIME = 1 << 5,
	CHANGE_SET_IDS = 1 << 6, /* drop setuid and setgid, as a change of owner does */
};

struct change {
	unsigned fields;
	uint32_t mode, uid, gid;
	uint64_t size;
	struct timespec atime, mtime; /* tv_nsec may be UTIME_NOW */
};

/* `caller` is NULL, here and below, for one who may keep setuid and setgid. */
MUST_CHECK int fs_setattr(struct fs *fs, uint64_t ino, const struct change *change,
			  struct unprivileged *caller, struct attributes *changed);
/* Notes that the inode was read, as the atime options direct. Returns whether atime changed. */
bool fs_accessed(struct fs *fs, uint64_t ino);

/* Short only at the end of the file. On success, call fs_read_done when the parts are used. */
MUST_CHECK int fs_read(struct fs *fs, uint64_t ino, uint64_t offset, size_t length,
		       struct reply *reply);
void fs_read_done(struct fs *fs, struct reply *reply);
/* fs_read into one buffer. Returns the length. */
MUST_CHECK ssize_t fs_read_into(struct fs *fs, uint64_t ino, uint64_t offset, void *buffer,
				size_t length);

/* Whether operations are durable when they return, which leaves fs_sync nothing to do. */
bool fs_is_synchronous(const struct fs *fs);
/* The longest write, and so the longest that is atomic. */
size_t fs_max_write(const struct fs *fs);

struct writing {
	uint64_t offset;
	const void *bytes;
	size_t length;	 /* at most fs_max_write */
	bool keep_times; /* a page written back late must not undo a later utimes */
	struct unprivileged *caller;
};
MUST_CHECK int fs_write(struct fs *fs, uint64_t ino, const struct writing *writing);
/* `mode` is fallocate's. */
MUST_CHECK int fs_fallocate(struct fs *fs, uint64_t ino, int mode, uint64_t offset, uint64_t length,
			    struct unprivileged *caller);
/* `whence` is SEEK_DATA or SEEK_HOLE. */
MUST_CHECK int fs_seek(struct fs *fs, uint64_t ino, uint64_t offset, int whence, uint64_t *found);

struct copying {
	uint64_t from_ino, from_offset, to_ino, to_offset, length;
	struct unprivileged *caller;
};
/* A series of writes that keeps holes. Returns how many bytes it copied. */
MUST_CHECK ssize_t fs_copy_range(struct fs *fs, const struct copying *copying);

/* As the system calls: with a capacity of 0 they return the length needed. */
MUST_CHECK ssize_t fs_getxattr(struct fs *fs, uint64_t ino, const char *name, void *value,
			       size_t capacity);
MUST_CHECK ssize_t fs_listxattr(struct fs *fs, uint64_t ino, bool with_trusted, char *names,
				size_t capacity);
/* `flags` is setxattr's. An access ACL also sets the mode. */
MUST_CHECK int fs_setxattr(struct fs *fs, uint64_t ino, const struct xattr *xattr, int flags,
			   struct unprivileged *caller);
MUST_CHECK int fs_removexattr(struct fs *fs, uint64_t ino, const char *name);
