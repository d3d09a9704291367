/* The file that makes a directory a store, and says where the rest of it is. */
#pragma once

#include <limits.h>

#include "tiers/cipher/cipher.h"
#include "tiers/options/options.h"

#define SUPERBLOCK_NAME "superblock"
#define HOME_NVM "nvm"
#define HOME_BACKING "backing"

struct superblock {
	uint64_t store_id;
	uint64_t salt; /* of name hashes and frame checksums; a snapshot keeps it */
	uint64_t nvm_size;
	uint64_t log_size; /* 0: a quarter of nvm_size */
	bool forming;	   /* creation has not finished */
	bool restoring;	   /* made from its backing, and still without a log of its own */
	bool is_outdated;  /* as read: of an earlier format */
	uint8_t log_depth; /* names from the log's mount point down to it; 0 if not known */
	/* A relative path is inside the store, and moves with it. */
	char nvm[PATH_MAX];	/* joined by ':' */
	char backing[PATH_MAX]; /* or a bucket's URL */
	struct s3_options s3;
	struct keying keying;
	char key_file[KEY_PATH_BYTES];
};

static inline bool superblock_is_encrypted(const struct superblock *superblock)
{
	return superblock->keying.passes != 0;
}

static inline bool superblock_has_bucket(const struct superblock *superblock)
{
	return names_bucket(superblock->backing);
}

/* The body of its envelope, which the backing's label holds too. */
void superblock_put(struct writer *out, const struct superblock *superblock);
void superblock_take(struct reader *in, uint32_t version, struct superblock *superblock);
/* For a store made from another, perhaps on another machine: its parts go inside it. */
struct superblock superblock_derive(const struct superblock *origin);

/* Errors as envelope_open's. */
MUST_CHECK int superblock_decode(const uint8_t *bytes, size_t length,
				 struct superblock *superblock);
/* The file holds two copies; `worn` says that one is damaged. -ENOENT if there is none of ours. */
MUST_CHECK int superblock_read(const char *store, struct superblock *superblock, bool *worn,
			       struct error *error);
MUST_CHECK int superblock_write(const char *store, const struct superblock *superblock,
				struct error *error);
bool superblock_equal(const struct superblock *a, const struct superblock *b);
/* Whether they reach the same one in the same way. */
bool superblock_same_backing(const struct superblock *a, const struct superblock *b);
