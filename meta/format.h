/* Keys and records of the metadata database. docs/format.md gives the bytes. */
#pragma once

#include <sys/stat.h>

#include "meta/util/base.h"

enum {
	FORMAT_VERSION = 2, /* of the store; a structure has the version that last changed it */

	PAGE_BYTES = 4096,
	FRAME_PAGES = 4,
	FRAME_BYTES = FRAME_PAGES * PAGE_BYTES,
	CHUNK_BYTES = 64 * 1024,
	CHUNK_PAGES = CHUNK_BYTES / PAGE_BYTES,
	INLINE_BYTES = 2048, /* a file that ends within this lives in its chunk record */

	NAME_BYTES = 255,
	ROOT_INO = 1,
};

/* Keys sort by inode, so that what belongs to a file is read and dropped together. */
enum key_kind {
	/* Under an inode. */
	KEY_INODE = 1,
	KEY_SYMLINK = 2,     /* the target */
	KEY_XATTR = 3,	     /* index: hash of the name */
	KEY_ENTRY = 4,	     /* index: hash of the name, which is also the readdir offset */
	KEY_CHUNK = 5,	     /* index: file offset / CHUNK_BYTES */
	KEY_RESERVATION = 6, /* index: the page after the last one that fallocate has set aside */
	/* Under STORE_INO. */
	KEY_STATE = 16,
	KEY_SEGMENT = 17,    /* index: segment number */
	KEY_ORPHAN = 18,     /* index: an inode with no name left, still in use */
	KEY_DICTIONARY = 19, /* index: dictionary number */
};

enum { STORE_INO = 0, KEY_BYTES = 17 };

struct key {
	uint64_t ino;
	enum key_kind kind;
	uint64_t index;
};

void key_encode(struct key key, uint8_t bytes[KEY_BYTES]);
MUST_CHECK int key_decode(const uint8_t *bytes, size_t length, struct key *key);
/* The same for the end of a range, whose index may be one that no record has. */
MUST_CHECK int key_decode_bound(const uint8_t *bytes, size_t length, struct key *key);
int key_compare(struct key a, struct key b);

/* Bounds of all records. */
#define FIRST_KEY ((struct key){STORE_INO, KEY_STATE, 0})
#define LAST_KEY ((struct key){UINT64_MAX, KEY_RESERVATION, UINT64_MAX})

struct key_range {
	struct key first, last;
};

/* In [NAME_INDEX_FIRST, 2^63): lower offsets belong to "." and "..". */
uint64_t name_index(const char *name, size_t length, uint64_t salt);
enum { NAME_INDEX_FIRST = 3 };

enum inode_flag {
	INODE_SPARSE = 1 << 0,	     /* may have holes */
	INODE_XATTRS = 1 << 1,	     /* may have extended attributes */
	INODE_PINNED = 1 << 2,	     /* its data is kept in the caches */
	INODE_CAPABILITIES = 1 << 3, /* has security.capability, which a write removes */
	INODE_LOST = 1 << 4,	     /* too much of its map is lost to mark: all of it gives EIO */
	INODE_RESERVES = 1 << 5,     /* may have reservations */
};

struct inode {
	uint32_t mode, uid, gid, links;
	uint32_t flags;
	uint32_t generation;
	uint64_t size;	 /* of a directory: its number of entries */
	uint64_t device; /* of a directory: its parent */
	struct timespec atime, mtime, ctime;
	/* Only the checkpointer sets these; the log's copies are void. */
	uint64_t pages;	   /* that hold data */
	uint64_t reserved; /* pages in reservations */
	uint64_t filled;   /* of those, the ones that hold data */
};

/* As `pages`, until a repair: a later version of the record is lost, and with it the size. */
#define PAGES_UNKNOWN UINT64_MAX

/* Pages that it has been promised room for, and has not yet written. */
static inline uint64_t inode_promised_pages(const struct inode *inode)
{
	return saturating_sub(inode->reserved, inode->filled);
}

enum { INODE_BYTES = 84, INODE_MAX_BYTES = 100 /* with reservations */ };
size_t inode_encode(const struct inode *inode, uint8_t bytes[INODE_MAX_BYTES]);
/* Decoders return -EUCLEAN for bytes that no encoder wrote. */
MUST_CHECK int inode_decode(const uint8_t *bytes, size_t length, struct inode *inode);

/* Of a file, by number. Those of a reservation count as allocated, whether or not they hold data.
 */
struct pages {
	uint64_t start, end;
};

#define ALL_PAGES ((struct pages){0, ((uint64_t)INT64_MAX + 1) / PAGE_BYTES})

enum { RESERVATION_BYTES = 8 };
void reservation_encode(struct pages pages, uint8_t bytes[RESERVATION_BYTES]);
MUST_CHECK int reservation_decode(struct key key, const uint8_t *bytes, size_t length,
				  struct pages *pages);

struct entry {
	uint64_t ino;
	uint32_t type; /* S_IFMT bits */
	char name[NAME_BYTES + 1];
};

enum { ENTRY_MAX_BYTES = 9 + NAME_BYTES };
size_t entry_encode(const struct entry *entry, uint8_t bytes[ENTRY_MAX_BYTES]);
MUST_CHECK int entry_decode(const uint8_t *bytes, size_t length, struct entry *entry);

struct xattr {
	char name[NAME_BYTES + 1];
	const uint8_t *value; /* borrowed */
	size_t length;
};

size_t xattr_encoded_bytes(const struct xattr *xattr);
void xattr_encode(const struct xattr *xattr, uint8_t *bytes);
MUST_CHECK int xattr_decode(const uint8_t *bytes, size_t length, struct xattr *xattr);

enum segment_flag {
	SEGMENT_IMMOVABLE = 1 << 0, /* the cleaner met live frames that it cannot move */
	SEGMENT_DAMAGED = 1 << 1,
	SEGMENT_MISSING = 1 << 2,
	SEGMENT_KEPT = 1 << 3,	/* may hold frames whose maps were lost, so it is never deleted */
	SEGMENT_HASTY = 1 << 4, /* holds frames that there was no time to compress */
	SEGMENT_FLAGS = (1 << 5) - 1,
};

struct segment_usage {
	uint64_t size; /* of the file, as of the last commit */
	uint64_t live; /* the share of it that chunk records still name */
	uint8_t flags;
};

enum { SEGMENT_USAGE_BYTES = 17 };
void segment_usage_encode(const struct segment_usage *usage, uint8_t bytes[SEGMENT_USAGE_BYTES]);
MUST_CHECK int segment_usage_decode(const uint8_t *bytes, size_t length,
				    struct segment_usage *usage);

/* Rewritten by every commit. */
struct store_state {
	uint64_t sequence; /* of that commit; 0 in format 1, which numbered none */
	uint64_t
		lineage; /* of the mount that made it: tells apart copies that went separate ways */
	uint64_t changes_file, changes_offset; /* where the backing has it */
	uint64_t kept_before; /* the backing's metadata below this number is set aside */

	uint64_t log_id;	 /* of the log that continues this state */
	uint64_t log_position;	 /* the database holds exactly the records before it */
	uint64_t label_sequence; /* a log with an older label is stale */
	bool clean;		 /* unmounted with nothing left in the log */
	bool dropped_early;	 /* inodes that the log deletes are gone, but still counted */
	bool needs_repair;	 /* records were lost, and the rest do not yet agree */
	bool history_is_damaged; /* or incomplete: the backing needs a new base */

	uint64_t next_ino, next_frame;
	uint32_t next_segment;
	uint32_t dictionary; /* the newest one; 0 if none */
	uint64_t inodes;
	uint64_t data_bytes; /* before compression */
	uint64_t segment_bytes, live_bytes, inline_bytes;
	uint64_t lost_bytes;	 /* that are marked as such in chunk records */
	uint64_t promised_pages; /* reserved, and not yet written */
};

enum { STORE_STATE_BYTES = 157 };
void store_state_encode(const struct store_state *state, uint8_t bytes[STORE_STATE_BYTES]);
/* -EPROTONOSUPPORT for an unknown format version. */
MUST_CHECK int store_state_decode(const uint8_t *bytes, size_t length, struct store_state *state);
