/*
 * The filesystem's operations, on inode numbers and names. Thread-safe. Permission checks are the
 * caller's, as they are the kernel's under FUSE. Each operation that changes anything is one log
 * record, so after a crash it is whole or absent. One that fails has had no effect.
 */
#pragma once

#include <sys/statvfs.h>

#include "meta/util/numbers.h"
#include "tiers/store/store.h"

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
/* Whether its operations may wait for a server. */
bool fs_has_bucket(const struct fs *fs);
/* Some time before fs_close: from now on nobody waits long for a bucket that is away. */
void fs_stop_waiting(struct fs *fs);
/* Drains, marks the store clean and frees it. On failure the log still holds everything. */
MUST_CHECK int fs_close(struct fs *fs, struct error *error);
/* Frees it without writing, as if the process had been killed. */
void fs_abandon(struct fs *fs);

/* Makes every operation that has returned survive power loss. */
MUST_CHECK int fs_sync(struct fs *fs);
/* Does the work of an fs_sync that is about to be asked for, which then reports any failure. */
void fs_sync_ahead(struct fs *fs);
/* Whether it is nearly full, or checkpoints fail. Cheap. */
bool fs_may_soon_refuse(const struct fs *fs);
MUST_CHECK int fs_check_key(const struct fs *fs, struct error *error);
/* Never waits for a device. */
void fs_statfs(struct fs *fs, struct statvfs *statistics);

/* The head of what the caller keeps with an inode for as long as it holds a reference to it. */
struct attachment {
	void (*destroy)(struct attachment *attachment);
	atomic_uint losses; /* times that data written to the file was found damaged in the log */
	atomic_bool was_described; /* set whenever the inode's attributes are handed out */
};

struct attributes {
	struct stat stat;
	uint32_t generation;
	bool provisional;	       /* st_blocks is an upper bound until the next checkpoint */
	bool is_fleeting;	       /* for the caller to set: they are not to be cached */
	bool is_privileged;	       /* it has set-id bits or capabilities */
	struct attachment *attachment; /* or NULL */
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

/* A reference that fs_forget cannot return. It reads nothing. */
void fs_pin(struct fs *fs, uint64_t ino);
void fs_unpin(struct fs *fs, uint64_t ino);

/* With host.resumes: whether the caller may have references to it that the last daemon counted. */
bool fs_is_inherited(const struct fs *fs, uint64_t ino);
/* The caller has some. They count as one, which the next fs_forget returns. */
void fs_adopt(struct fs *fs, uint64_t ino);
/* Pins every inode that has no name, and adds it to `orphans`. */
MUST_CHECK int fs_pin_orphans(struct fs *fs, struct numbers *orphans);

/* Kept where it outlives the process, it tells a successor whether an operation had effect. */
struct receipt {
	_Atomic uint64_t log_end; /* of the operation's first record; 0 if it has none */
	uint64_t offset;	  /* at which it wrote */
	uint64_t made;		  /* the inode that it created */
	uint64_t changed[5];	  /* inodes; 0 after the last */
};
/* For the calling thread's next operation; NULL for none. */
void fs_use_receipt(struct receipt *receipt);
/* Right after opening: clears `log_end` unless the operation had effect. */
void fs_settle_receipt(const struct fs *fs, struct receipt *receipt);

/* That of a held inode. If it has none, `create` makes it; with no `create`, NULL. */
struct attachment *fs_attachment(struct fs *fs, uint64_t ino, struct attachment *(*create)(void));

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
	unsigned flags;	   /* renameat2's */
	uint32_t uid, gid; /* of a whiteout */
	uint64_t *moved; /* optional; gets the inode renamed, and the one exchanged with it or 0 */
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
MUST_CHECK int fs_size(struct fs *fs, uint64_t ino, uint64_t *size);

/* Privileges, asked for only where they matter: to setuid, setgid and trusted attributes. */
struct caller {
	bool (*has_fsetid)(const struct caller *caller);
	bool (*has_sys_admin)(const struct caller *caller);
	/* Whether it is in the inode's group, or has CAP_FSETID over an inode with such owners. */
	bool (*may_keep_setgid)(const struct caller *caller, uint32_t uid, uint32_t gid);
	void *context;
	bool dropped; /* out: the mode changed */
};

/* What is left of a mode once a change has dropped its set-id bits. */
uint32_t fs_without_set_ids(uint32_t mode, uint32_t uid, uint32_t gid, const struct caller *caller);

enum change_field {
	CHANGE_MODE = 1 << 0,
	CHANGE_UID = 1 << 1,
	CHANGE_GID = 1 << 2,
	CHANGE_SIZE = 1 << 3,
	CHANGE_ATIME = 1 << 4,
	CHANGE_MTIME = 1 << 5,
	CHANGE_PRIVILEGES = 1 << 6, /* drop set-id bits and capabilities, as chown does */
};

struct changing {
	unsigned fields;
	uint32_t mode, uid, gid;
	uint64_t size;
	struct timespec atime, mtime; /* tv_nsec may be UTIME_NOW */
};

/* `caller` is NULL, here and below, for one who has every privilege. */
MUST_CHECK int fs_setattr(struct fs *fs, uint64_t ino, const struct changing *change,
			  struct caller *caller, struct attributes *changed);
/* Whether the atime options want a read of the inode recorded. */
bool fs_atime_is_due(struct fs *fs, uint64_t ino);
/* Records one, if there is room for it. Returns whether atime changed. */
bool fs_touch_atime(struct fs *fs, uint64_t ino);

/* Short only at the end of the file. */
MUST_CHECK int fs_read(struct fs *fs, uint64_t ino, uint64_t offset, size_t length,
		       struct reply *reply);
/* The same. Returns the length. */
MUST_CHECK ssize_t fs_read_into(struct fs *fs, uint64_t ino, uint64_t offset, void *buffer,
				size_t length);

/* Whether operations are durable when they return, which leaves fs_sync nothing to do. */
bool fs_is_synchronous(const struct fs *fs);
/* The longest write, and so the longest that is atomic. */
size_t fs_max_write(const struct fs *fs);

enum write_kind {
	WRITE_CALL,	 /* sets mtime and ctime, and drops privileges */
	WRITE_BACK,	 /* of a mapped page: only sets the times */
	WRITE_BACK_LATE, /* of one that may have been dirtied before utimes: only sets ctime */
	WRITE_AGAIN,	 /* of the same bytes: leaves the attributes alone */
};

struct written {
	uint64_t offset, former_size;
};

struct writing {
	uint64_t offset;
	const void *bytes;
	size_t length; /* at most fs_max_write */
	enum write_kind kind;
	struct caller *caller;
	bool appends;		 /* at the end of the file, whatever `offset` says */
	bool keeps_size;	 /* -ESPIPE if it would extend the file */
	bool keeps_privileges;	 /* -EPERM if the file has set-id bits or capabilities */
	bool has_waited;	 /* in fs_await_room */
	struct written *written; /* optional */
};
MUST_CHECK int fs_write(struct fs *fs, uint64_t ino, const struct writing *writing);
/* The pause that a write may need, for a caller who will then take locks of its own. */
void fs_await_room(struct fs *fs, size_t length);

struct allocating {
	int mode; /* fallocate's */
	uint64_t offset, length;
	bool must_sync;
	struct caller *caller;
};
MUST_CHECK int fs_fallocate(struct fs *fs, uint64_t ino, const struct allocating *allocating);
/* `whence` is SEEK_DATA or SEEK_HOLE. */
MUST_CHECK int fs_seek(struct fs *fs, uint64_t ino, uint64_t offset, int whence, uint64_t *found);

#define XATTR_CAPABILITIES "security.capability"

/* As the system calls: with a capacity of 0 they return the length needed. */
MUST_CHECK ssize_t fs_getxattr(struct fs *fs, uint64_t ino, const char *name, void *value,
			       size_t capacity);
MUST_CHECK ssize_t fs_listxattr(struct fs *fs, uint64_t ino, const struct caller *caller,
				char *names, size_t capacity);
/* `flags` is setxattr's. An access ACL also sets the mode. */
MUST_CHECK int fs_setxattr(struct fs *fs, uint64_t ino, const struct xattr *xattr, int flags,
			   struct caller *caller);
MUST_CHECK int fs_removexattr(struct fs *fs, uint64_t ino, const char *name);
